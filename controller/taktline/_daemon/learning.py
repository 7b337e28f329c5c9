"""The daemon's part in learning from the plant: timing its events, keeping the gauges, and raising the alarms."""

from taktline._daemon.alarms import AlarmBoard
from taktline._drift import store
from taktline._drift.learner import KIND, Learner
from taktline._drift.stopwatch import Stopwatch
from taktline._engine.state import Floor
from taktline._journal.journal import Changes, Journal

_SAVED_AT_ONCE = 100  # gauges, so that no decision waits long


class Learning:
    def __init__(self, journal: Journal, floor: Floor, board: AlarmBoard, *, commands: bool) -> None:
        self.learner = Learner(floor.shop, store.load(journal))
        self.stopwatch = Stopwatch(floor, self.learner, commands=commands)
        self._journal = journal
        self._board = board

    def step(self, stored_at: float, most: int | None = _SAVED_AT_ONCE) -> None:
        """Store first, so that whoever hears an alarm finds its figures."""
        learner = self.learner
        store.forget(self._journal, learner.void)
        learner.void.clear()
        notes = {store.name_of(key): store.as_note(key, gauge) for key, gauge in learner.take_unsaved(most).items()}
        self._journal.commit(Changes(notes=notes), stored_at)
        if learner.has_news:
            alarms = list(learner.alarms())
            for alarm in alarms:
                self._board.add(alarm)
            self._board.replace([KIND], [(KIND, alarm.subject, alarm.text) for alarm in alarms])
