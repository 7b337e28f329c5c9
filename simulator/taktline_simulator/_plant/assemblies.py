"""The orders that wait for others. The plant goes on without a component that has come out short."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from taktline.internal.messages import JobResumed
from taktline.internal.shop import ROUNDING
from taktline_simulator._plant.state import Job, Terms

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant


def terms_of(job: Job) -> Terms:
    if job.terms is None:
        job.terms = Terms(wanted=1.0 if job.quantity is None else job.quantity)
    return job.terms


class Assemblies:
    def __init__(self, plant: "Plant") -> None:
        self._plant = plant
        self._parents: dict[str, list[Job]] = {}
        self._listed = {name for order in plant.shop.orders for names in (order.needs or {}).values() for name in names}
        self._done: set[str] = set()  # of those

    def note_order(self, job: Job, needs: Mapping[int, Sequence[str]] | None) -> dict[int, tuple[str, ...]] | None:
        """Returns the needs that are not yet complete."""
        if job.name in self._parents or job.name in self._listed:
            terms_of(job)
        if needs is None:
            return None
        pending = {step: tuple([name for name in names if name not in self._done]) for step, names in needs.items()}
        terms_of(job).needs = {step: set(names) for step, names in pending.items()}
        for name in dict.fromkeys([name for names in pending.values() for name in names]):
            self._parents.setdefault(name, []).append(job)
        return pending

    def note_exit(self, order: str, terms: Terms) -> None:
        if order in self._listed:
            self._done.add(order)
        plant = self._plant
        for parent in self._parents.pop(order, ()):
            parts = [parent] if parent.lot is None else parent.lot.parts
            is_short = terms.good < terms.wanted - ROUNDING
            for names in terms_of(parent).needs.values():
                names.discard(order)
                if is_short:  # to resume the job also gives up those that have yet to be ordered
                    names -= {name for name in names if name in self._listed and not plant.demand.is_placed(name)}
            if is_short and parts and plant.jobs.get(parts[0].name) is parts[0]:
                plant.outbox.append(JobResumed(parts[0].name))
