"""The physical plant. It says only what is true when it says it, and obeys a decision once that is possible."""

from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass
from math import inf


class Breach(AssertionError):
    """The controller has broken a promise. `kind` stays the same while a failure is shrunk."""

    def __init__(self, kind, text):
        super().__init__(f"{kind}: {text}")
        self.kind = kind


@dataclass(frozen=True)
class Habits:
    """What the manual leaves to a plant."""

    starts: bool = True  # it sends job_started
    after: bool = True
    visits: bool = True  # it echoes `visit`
    polls: bool = True
    runs_ahead: bool = False  # a finished job goes on by itself, where it has no choice and needs no place
    crowded: bool = False  # it starts with jobs on the floor, and people put jobs in buffers that are full


@dataclass
class Job:
    route: list | None  # None once it has been changed: then the decisions say where it goes
    family: str
    quantity: int
    place: str = "outside"  # or way, buffer or machine
    station: str | None = None
    machine: str | None = None
    step: int = 0
    next_step: int | None = 1  # None until the step is finished
    visit: int = 0
    dispatch: int = 0  # that it is running on
    may_leave: bool = False  # cancelled or scrapped
    being_split: bool = False


class Plant:
    def __init__(self, shop, habits):
        self.shop, self.habits = deepcopy(shop), habits
        self.jobs, self.down, self.operations = {}, set(), Counter()
        self.on, self.after = {}, {}
        self.inbox, self.answered = {}, {}  # decisions by id: those that wait, and "taken" or "rejected"
        self.outbox, self._ids = defaultdict(list), Counter()
        self.install_machines()

    def install_machines(self):
        for station, spec in self.shop["stations"].items():
            for number in range(1, spec.get("machines", 1) + 1):
                if (machine := f"{station}-{number}") not in self.on:
                    self.on[machine], self.after[machine] = [], 0
                    self.ask_for_work(machine)

    def station_of(self, machine):
        return machine.rpartition("-")[0]

    def spec_at(self, machine):
        return self.spec_of(self.station_of(machine))

    def spec_of(self, station):
        return self.shop["stations"][station]

    def station_for(self, dispatch):
        return self.station_of(dispatch["machine"])

    # Reporting. Each machine, buffer and poller is a source of its own.

    def report(self, source, kind, **fields):
        self._ids[source] += 1
        dropped = {"visit": not self.habits.visits, "after": not self.habits.after}
        fields = {key: value for key, value in fields.items() if value is not None and not dropped.get(key)}
        self.outbox[source].append({"type": kind, "id": self._ids[source], "boot": 1, **fields})

    def has_room(self, machine):
        return len(self.on[machine]) < self.spec_at(machine).get("pipeline", 1)

    def ask_for_work(self, machine):
        if self.has_room(machine):
            self.report(machine, "machine_ready", machine=machine, after=self.after[machine])

    def poll_machine(self, machine, source="poller"):
        state = "down" if machine in self.down else "ready" if self.has_room(machine) else "busy"
        job = self.on[machine][-1] if self.on[machine] and state != "ready" else None
        self.report(source, "machine_state", machine=machine, state=state, job=job, after=self.after[machine])

    def poll_buffer(self, station, source="poller"):
        jobs = [name for name, job in self.jobs.items() if (job.place, job.station) == ("buffer", station)]
        self.report(source, "buffer_state", station=station, jobs=jobs)

    # Decisions

    def receive(self, decision):
        if decision["type"] == "withdraw":
            if decision["decision"] not in self.answered:
                self.reject(decision["decision"])
        elif decision["type"] != "release" and decision["id"] not in self.answered:
            self.inbox[decision["id"]] = decision

    def reject(self, number):
        self.inbox.pop(number, None)
        self.answered[number] = "rejected"
        self.report("gateway", "decision_rejected", decision=number)

    def can_obey(self, decision):
        jobs = [self.jobs.get(name) for name in decision.get("jobs") or [decision["job"]]]
        if not all(jobs) or any(job.being_split for job in jobs):
            return False
        if decision["type"] == "dispatch":
            machine = decision["machine"]
            waiting = all((job.place, job.station) == ("buffer", self.station_for(decision)) for job in jobs)
            is_due = jobs[0].route is None or jobs[0].step == decision["step"]
            return waiting and is_due and self.has_room(machine) and machine not in self.down
        [job] = jobs
        if self._has_made(job, decision):
            return True
        if job.place == "machine" and job.next_step is None:
            return False
        if decision["to"] is None and decision["outcome"] != "good":
            return True  # it is fetched from wherever it is
        is_due = job.route is None or decision["to"] is None or decision["step"] == (job.next_step or job.step)
        return job.place != "way" and self.is_at(decision["job"], decision["from"]) and is_due

    def is_at(self, name, station):
        return self.jobs[name].station == station

    def _has_made(self, job, move):
        return self.habits.runs_ahead and move["to"] is not None and move["visit"] <= job.visit

    def obey(self, number):
        decision = self.inbox.pop(number)
        self.answered[number] = "taken"
        name = decision["job"]
        if decision["type"] == "dispatch":
            self._start(decision)
        elif decision["to"] is None:
            self._take_out(name, decision)
        elif not self._has_made(self.jobs[name], decision):
            self._send(name, decision["to"], decision["step"], decision["visit"])

    def _unload(self, name):
        job = self.jobs[name]
        if (machine := job.machine) is not None:
            was_full = not self.has_room(machine)
            self.on[machine].remove(name)
            job.machine = None
            if was_full and not (self.spec_at(machine).get("auto_ready") and job.next_step):
                self.ask_for_work(machine)

    def _send(self, name, station, step, visit):
        self._unload(name)
        job = self.jobs[name]
        job.place, job.station, job.step, job.visit, job.next_step = "way", station, step, visit, None

    def _take_out(self, name, move):
        job = self.jobs[name]
        if move["outcome"] == "good" and job.route is not None and (job.next_step or 0) <= len(job.route):
            raise Breach("skipped", f"{move} ends {job}")
        if move["outcome"] != "good" and not job.may_leave:
            raise Breach("skipped", f"{move} ends {job}, which nobody asked for")
        self._unload(name)
        del self.jobs[name]
        if self.shop.get("confirm_exit"):
            self.report("exit", "job_left", job=name)

    def _start(self, dispatch):
        machine, names = dispatch["machine"], dispatch.get("jobs") or [dispatch["job"]]
        self.after[machine] = dispatch["id"]
        allowed = self.spec_at(machine).get("may_run", {}).get(machine)
        for name in names:
            job = self.jobs[name]
            step = job.route[job.step - 1] if job.route else {}
            if allowed not in (None, dispatch["family"]) or machine not in step.get("machines", [machine]):
                raise Breach("unfit", f"{dispatch} is for a machine that may not run {job}")
            job.place, job.machine, job.dispatch = "machine", machine, dispatch["id"]
            self.on[machine].append(name)
        if len(names) == 1:
            job.step, job.visit = dispatch["step"], dispatch["visit"]
        if self.habits.starts:
            self.report(machine, "job_started", job=names[0], machine=machine, visit=dispatch["visit"])
        self.ask_for_work(machine)

    # What happens by itself

    def moving(self):
        return [name for name, job in self.jobs.items() if job.place == "way"]

    def running(self):
        jobs = self.jobs.items()
        return [name for name, job in jobs if job.machine and job.next_step is None and job.machine not in self.down]

    def waiting(self):
        return [name for name, job in self.jobs.items() if job.place == "buffer" and not job.being_split]

    def has_spare_place(self, station):
        there = sum(job.station == station and job.place != "machine" for job in self.jobs.values())
        return self.habits.crowded or there < self.spec_of(station).get("buffer", inf)

    def arrive(self, name):
        job = self.jobs[name] = self.jobs.pop(name)  # so that the jobs of a buffer are in order of arrival
        job.place = "buffer"
        if not self.spec_of(job.station).get("auto_arrive"):
            self.report(job.station, "job_arrived", job=name, station=job.station, visit=job.visit or None)

    def finish(self, name, luck=None):
        """With `luck`, a Random, the step may end in scrap or rework, and sampled steps may be skipped."""
        job, fields = self.jobs[name], {}
        job.next_step = job.step + 1
        if luck is not None and job.route is not None:
            step = job.route[job.step - 1]
            if luck.random() < 3 * step.get("scrap", 0):
                fields, job.may_leave = {"outcome": "scrap"}, True
            elif luck.random() < step.get("rework", {"share": 0.03})["share"] and self.habits.visits:
                job.next_step = step.get("rework", {}).get("to", job.step)
                fields = {"outcome": "rework", "next_step": job.next_step}
            while "outcome" not in fields and job.next_step <= len(job.route):
                if luck.random() < job.route[job.next_step - 1].get("sample", 1):
                    break
                fields["next_step"] = job.next_step = job.next_step + 1
        self.operations[name, job.machine] += 1
        self.report(job.machine, "job_finished", job=name, machine=job.machine, visit=job.visit or None, **fields)
        if self.habits.runs_ahead and not fields and job.visit and job.next_step <= len(job.route):
            [station, *others] = job.route[job.step]["station"]
            if not others and "buffer" not in self.shop["stations"][station]:
                self._send(name, station, job.next_step, job.visit + 1)

    def put_back(self, name):
        """A running job goes back to the buffer unfinished."""
        job = self.jobs[name]
        self._unload(name)
        job.place, job.dispatch = "buffer", 0
