"""A regrouping: a machine that the shop file gives to another station goes there once it is free.

Until then it stays where it is and takes no new job. A station that the file no longer has stays on the floor as a
closing one, until its machines and jobs have gone. No route names it, so its waiting jobs are moved like any others
that stand at the wrong station.
"""

from taktline._engine.constraints.mounts import Mounts
from taktline._engine.state import lifecycle, strangers
from taktline._engine.state.constraint import Bar, Constraint
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.stages import BUSY


class Regrouping(Constraint):
    def __init__(self, floor: Floor) -> None:
        super().__init__(floor)
        self._leaving: list[Machine] = []
        self._closing: dict[Station, Job | None] = {}  # each with the job that last kept it open

    def applies_to(self, station: Station) -> bool:
        return any(machine.joins is not None for machine in station.machines)

    def adopt(self) -> None:
        floor = self.floor
        self._leaving = [each for each in map(floor.machines.__getitem__, floor.shop.station_of) if each.joins]
        self._closing = {each: None for name, each in floor.stations.items() if name not in floor.shop.stations}
        floor.is_regrouping = bool(self._leaving or self._closing)

    def gate(self, machine: Machine) -> Bar | None:
        if machine.joins is None:
            return None
        if (job := _unfinished_on(machine)) is not None:
            return Bar("it joins {} once the alarm of job {} has ended", (machine.joins.name, job.name))
        return Bar("it joins {} once it is empty", (machine.joins.name,))

    def advance(self) -> None:
        """After each event. It is called in recovery too."""
        self.transfer_if_free(self._leaving)
        for machine in self._leaving:  # it may be needed now at its new station, and then its jobs find places
            self.floor.movers.update((job, None) for job in machine.jobs if job in self.floor.blocked)
        for station in [each for each in self._closing if not self._is_in_use(each)]:
            del self._closing[station], self.floor.stations[station.name]
            self.floor.alternatives.clear()
            strangers.forget_removed_places(self.floor)
        self.floor.is_regrouping = bool(self._leaving or self._closing)

    def transfer_if_free(self, machines: list[Machine]) -> None:
        if not (free := [(each, each.joins) for each in machines if each.joins is not None and _is_free(each)]):
            return
        for machine, new in free:
            self._transfer(machine, new)
        for job in [job for lane in self.floor.backlog.values() for job in lane.orders.jobs]:
            lifecycle.review(self.floor, job)  # its lane depends on the machines that can take it

    def _transfer(self, machine: Machine, new: Station) -> None:
        floor, old = self.floor, machine.station
        self._leaving.remove(machine)
        machine.move_to(new)
        machine.joins, machine.former, machine.memory, machine.run_left = None, old.name, None, 0
        if list(old.spec.setup_by) != list(new.spec.setup_by):  # its family means something else there
            machine.family = machine.announced = None
        floor.constraint(Mounts).adopt()
        lifecycle.refresh(floor, machine)
        lifecycle.machine_changed(floor, machine)
        floor.opened[old] = floor.opened[new] = None
        floor.movers.update((job, None) for each in (old, new) for job in each.queue if len(job.stations) > 1)

    def _is_in_use(self, station: Station) -> bool:
        if station.machines or station.queue or station.aside or station.inbound:
            return True
        job, jobs = self._closing[station], self.floor.jobs
        if job is None or jobs.get(job.name) is not job or not _refers_to(job, station):
            job = self._closing[station] = next((each for each in jobs.values() if _refers_to(each, station)), None)
        return job is not None


def _is_free(machine: Machine) -> bool:
    """A job whose move is decided may still lie on the machine, until that asks for work."""
    is_empty = machine.job is None and machine.reservation is None and (machine.stage != BUSY or not machine.sent_away)
    return is_empty and _unfinished_on(machine) is None


def _unfinished_on(machine: Machine) -> Job | None:
    """Late reports may yet show that the machine still has it."""
    for job in machine.station.queue:
        if job.doubt == "unfinished" and job.ran_on == machine.name:
            return job
    return None


def _refers_to(job: Job, station: Station) -> bool:
    """It stands there, would be back there if the plant rejected its move, or has a report to come from there."""
    if job.station is station or (job.origin is not None and job.origin.station == station.name):
        return True
    return any(name == station.name for _, name in job.owed)
