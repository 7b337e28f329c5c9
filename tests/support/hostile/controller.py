"""The daemon's core as the hostile plant sees it."""

import json

from rig.bench import Bench, stored_form
from rig.invariants import each_job_is_in_one_place
from taktline._journal.recovery import recover

PATIENCE = 300


class Controller(Bench):
    check_indexes = staticmethod(each_job_is_in_one_place)

    def findings(self, now):
        """The alarms that would stand at that time, by kind and subject."""
        from taktline._engine import watchdog

        found = [*watchdog.overdue(self.floor, now, PATIENCE), *watchdog.deadlocks(self.floor)]
        return self.alarms | {(kind, subject) for kind, subject, _ in found}

    def kept_idle_until_a_time(self):
        """By a policy. That is not stored, so a restart asks it early, and it may answer otherwise by now."""
        return {each.name for each, wait in self.engine.waits.items() if wait.until is not None}

    def open_decisions(self):
        from taktline._messages.decisions import decision_to_data

        return [json.loads(json.dumps(decision_to_data(self.floor.outstanding(each)))) for each in self.floor.open]

    def history(self):
        """The first difference of a replay, and the job and machine of each exported operation."""
        from taktline._readmodel import export, replay

        return replay.replay(self.journal).difference, [
            (row[0], row[3]) for row in export.operations(self.journal) if not row[15]
        ]

    def scrap(self):
        from taktline._readmodel import export

        return sum(row[11] for row in list(export.operations(self.journal))[1:])

    def recovers_alike(self):
        return stored_form(recover(self.journal)) == self.state
