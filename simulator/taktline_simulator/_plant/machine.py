"""A machine of the plant."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from taktline import Shop
from taktline.internal.messages import JobFinished, JobStarted, MachineDown, MachineReady, MachineState, MachineUp
from taktline.internal.shop import Duration, Hours, Span, families_of, without
from taktline_simulator._plant import lots
from taktline_simulator._plant.state import Job, Station
from taktline_simulator._plant.streams import Draw
from taktline_simulator._plant.upkeep import Upkeep, break_down
from taktline_simulator._plant.work import Task, Work

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant

STATES = ("idle", "setup", "processing", "blocked", "down", "unstaffed", "off")
AFTER_HOURS = "after hours"  # the part of an unattended machine's setups and processing that is off shift
_MOST_CHANGES = 10_000  # of family, that a machine remembers


class Machine:
    """It runs one job at a time. several.py has those that do more."""

    __slots__ = (
        "_announces_setups", "_changes", "_draws_from", "_last_dispatch", "_load_time", "_pending_setups", "_plant",
        "_setup_streams", "_stops", "_unload_time", "_upkeep", "_works", "families", "family", "is_stalled", "job",
        "may_work", "name", "since", "speed", "state", "station", "time_in", "up",
    )  # fmt: skip

    def __init__(self, plant: "Plant", name: str, station: Station) -> None:
        spec = station.spec
        self.name = name
        self.station = station
        self.job: Job | None = None
        self.family: str | None = None
        self.speed = spec.speed.get(name, 1.0)
        self.families = families_of(plant.shop, station.name, name)
        self.up = True
        self.is_stalled = False  # for lack of a person
        self.may_work = True
        self.state = "idle"  # what it does, or will go on doing once repaired or back on shift
        self.since = 0.0
        self.time_in = dict.fromkeys((*STATES, AFTER_HOURS), 0.0)
        self._plant = plant
        self._last_dispatch = 0
        self._setup_streams: dict[Duration, Draw] = {}
        self._changes: dict[tuple[str | None, str], Draw] = {}  # from one family to another
        self._draws_from: dict[str | None, list[tuple[str, Draw]]] = {}  # for each family, the setups to the others
        self._announces_setups = station.has_setups and "setups" in plant.shop.simulation.announce
        self._pending_setups: dict[str, float] | None = None
        self._load_time = plant.streams.of(spec.load_time, "loading", name)
        self._unload_time = plant.streams.of(spec.unload_time, "unloading", name)
        self._works = [Work(plant, self)]
        self._stops = 0  # a breakdown and maintenance can overlap
        if spec.breakdowns is not None:
            plant.env.process(break_down(plant, self, spec.breakdowns))
        self._upkeep = Upkeep(plant, self) if spec.maintenance else None

    def join(self, station: Station, shop: Shop) -> None:
        """It goes to another station, and takes its figures along."""
        self.settle(self._plant.now)
        self.station.machines.remove(self)
        if list(station.spec.setup_by) != list(self.station.spec.setup_by):
            self.family = None
        self.station, self._changes, self._draws_from = station, {}, {}
        station.machines.append(self)
        home = shop.station_of[self.name]
        self.speed, self.families = shop.stations[home].speed.get(self.name, 1.0), families_of(shop, home, self.name)

    def _run(self, job: Job, family: str, time: float) -> Task:
        """What the machine does with a job. Each `yield` is so many seconds of work, which a breakdown suspends."""
        if family != self.family and (setup := self._set_up(family)):
            yield setup

        if self._plant.staff is not None and self._plant.staff.end_setup(self, job):
            yield 0.0
        self._start(job)
        if job.links is not None and job.step - 1 in job.links.transferring and job.quantity:
            yield self._load_time()
            yield from lots.process_with_transfers(self._plant, job, self, time / self.speed)
            yield self._unload_time()
        else:
            yield time if self.station.is_quick else self._handling() + time / self.speed

        self._enter("blocked", self._plant.now)  # until the job is moved on
        self._finish(job)

    def _set_up(self, family: str) -> float:
        if not self.station.has_setups:
            self.family = family
            return 0.0
        if setup := self._change_to(family):
            self.station.setups += 1
            self._enter("setup", self._plant.now)
        return setup

    def _handling(self) -> float:
        return self.station.fixed_handling or self._load_time() + self._unload_time()

    def _start(self, job: Job) -> None:
        station, now = self.station, self._plant.now
        self._enter("processing", now)
        if job.started_at is None:
            job.started_at = now
        station.starts += 1
        station.wait += now - job.arrived_at
        if job.links is not None and job.step - 1 in job.links.limits:
            station.late_starts += lots.is_late(job, now)
        self._plant.outbox.append(JobStarted(job.name, self.name, job.visit))

    def _finish(self, job: Job) -> None:
        plant = self._plant
        job.finished, job.next_step = True, job.step + 1
        if job.links is not None and (job.step - 1 in job.links.uncertain or job.step - 1 in job.links.remembered):
            plant.outbox.append(lots.end_step(plant, job, self.name))
        else:
            plant.outbox.append(JobFinished(job.name, self.name, job.visit))
        if plant.is_job_shop:
            plant.clear_away(job, self)
        if self._upkeep is not None:
            self._upkeep.count(1 if job.quantity is None else job.quantity)

    def stall(self) -> None:
        """Work that ends at this very moment is finished first."""
        for work in self._works:
            if not work.is_ending:
                work.suspend()
        self.settle(self._plant.now)
        self.is_stalled, self.may_work = True, False

    def go_on(self) -> None:
        if self.is_stalled:
            self.settle(self._plant.now)
            self.is_stalled = False
            self._resume()

    def _resume(self) -> None:
        self.may_work = self.up and not self.is_stalled
        for work in self._works if self.may_work and self.is_working else ():
            work.resume()

    def count(self, pieces: float) -> None:
        if self._upkeep is not None:
            self._upkeep.count(pieces)

    def stop(self) -> None:
        self._stops += 1
        if self._stops == 1:
            for work in self._works:
                work.suspend()
            self.settle(self._plant.now)
            self.up = self.may_work = False
            self._plant.outbox.append(MachineDown(self.name))

    def restart(self) -> None:
        self._stops -= 1
        if not self._stops:
            self.settle(self._plant.now)
            self.up = True
            self._resume()
            self._plant.outbox.append(MachineUp(self.name))

    @property
    def jobs(self) -> Sequence[Job]:
        return () if self.job is None else (self.job,)

    @property
    def is_working(self) -> bool:
        return any(not job.finished for job in self.jobs)

    def has_room(self) -> bool:
        return self.job is None

    def take_no_more(self) -> None:
        """Maintenance is due. Only a pipeline would ask for work before its job is finished."""

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        self.job, job.machine = job, self
        self._last_dispatch = dispatch
        self._works[0].begin(self._run(job, family, time))

    def skip(self, seconds: float) -> None:
        """In a plant that begins in mid-shift: the work that was just loaded has been going on for so long."""
        if busy := [work for work in self._works if work.left is not None]:
            busy[-1].skip(seconds)

    def keep(self, job: Job) -> None:
        """In a plant that begins in mid-shift: it holds a job that is finished."""
        self.job, job.machine = job, self
        self._enter("blocked", self._plant.now)

    def promise_setups(self, setups: dict[str, float] | None) -> None:
        """Its next change of family takes the time that is given here, if one is."""
        self._pending_setups = setups

    def give_up(self, fixture: str) -> None:
        """Another machine takes what was mounted here."""
        self.family = self.family and without(self.family, len(self.station.spec.setup_by), fixture)
        self._pending_setups = None

    def unload(self, job: Job) -> None:
        self._enter("idle", self._plant.now)
        self.job = None

    def ask_for_work(self) -> None:
        if self._announces_setups and self._pending_setups is None:
            self._pending_setups = self._draw_setups()
        ready = MachineReady(self.name, self._last_dispatch, self._pending_setups or None)
        if self._plant.staff is not None:
            ready.reports_setups = True
        self._plant.outbox.append(ready)

    def account(self) -> MachineState:
        """Its answer to a request for state."""
        running = self.jobs[-1].name if self.state == "processing" and not self.jobs[-1].finished else None
        if not self.up:
            return MachineState(self.name, "down", running)
        return MachineState(self.name, "ready" if self._is_ready() else "busy", running, None, self._last_dispatch)

    def _is_ready(self) -> bool:
        return self.job is None

    def _change_to(self, family: str) -> float:
        """The time of the setup. An announced one is kept, and the others are drawn again."""
        pending, self._pending_setups = self._pending_setups, None
        setup = pending[family] if pending and family in pending else self._setup_stream(family)()
        self.family = family
        return setup

    def _draw_setups(self) -> dict[str, float]:
        draws = self._draws_from.get(self.family)
        if draws is None:
            others = [family for family in self.station.families if family != self.family]
            draws = self._draws_from[self.family] = [(family, self._setup_stream(family)) for family in others]
        return {family: draw() for family, draw in draws}

    def _setup_stream(self, family: str) -> Draw:
        if (draw := self._changes.get((self.family, family))) is None:
            if len(self._changes) > _MOST_CHANGES:
                self._changes.clear()
            draw = self._changes[self.family, family] = self._new_setup_stream(family)
        return draw

    def _new_setup_stream(self, family: str) -> Draw:
        spec = self.station.spec
        if not spec.setup_by:
            return self._stream_of(spec.change(self.family, family))
        draws = [self._stream_of(each) for each in spec.changes(self.family, family)]
        return lambda: spec.combine([draw() for draw in draws])

    def _stream_of(self, duration: Duration) -> Draw:
        """Changeovers with the same distribution share a stream."""
        if duration not in self._setup_streams:
            name = "setups", self.name, duration.kind, duration.parameters
            self._setup_streams[duration] = self._plant.streams.of(duration, *name)
        return self._setup_streams[duration]

    def settle(self, now: float) -> None:
        self._enter(self.state, now)

    def _enter(self, state: str, now: float) -> None:
        """Book the time since the last change of state."""
        if now > self.since:
            past = self.state if self.may_work else "unstaffed" if self.up else "down"
            if self.station.hours is None:
                self.time_in[past] += now - self.since
                if self._plant.record is not None:
                    self._record(past, self.since, now)
            else:
                self._book_by_shifts(past, self.station.hours, now)
            self.since = now
        self.state = state

    def _book_by_shifts(self, state: str, hours: Hours, now: float) -> None:
        if self.station.pauses is None and state in ("setup", "processing"):
            self.time_in[state] += now - self.since
            self.time_in[AFTER_HOURS] += now - self.since - hours.worked(self.since, now)
            self._record(state, self.since, now)
            return
        while self.since < now:
            opens, closes = hours.stretch(self.since)
            begin, end = min(now, opens), min(now, closes)
            self.time_in["off"] += begin - self.since
            self.time_in[state] += end - begin
            if end > begin:
                self._record(state, begin, end)
            self.since = end

    def _record(self, state: str, start: float, end: float) -> None:
        if self._plant.record is not None and state != "idle":
            jobs = self.jobs
            job = None if not jobs else jobs[-1 if self.station.spec.pipeline > 1 else 0].name
            self._plant.record.spans.append(Span(self.name, state, job, self.family, start, end))
