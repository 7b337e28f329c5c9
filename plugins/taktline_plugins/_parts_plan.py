"""The release policy that runs what `taktline plan parts` writes."""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any
from zlib import crc32

from pydantic import BaseModel, ConfigDict, Field

from taktline import Backlog, Choice, JobView, ReleasePolicy, ReleaseView, Seconds, Shop, Wait


class _Batch(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    products: tuple[str, ...] = Field(min_length=1)
    runs: tuple[Annotated[int, Field(ge=1, strict=True)], ...] = Field(min_length=1)


class PartsPlan(ReleasePolicy):
    """Release orders batch by batch, in the order that `taktline plan parts` chose.

    After Agnetis, Arbib and Stecke (1991). The plan starts again once none of its remaining turns has an order, and a
    changed plan starts from its beginning. Orders of other products go when no planned product has one.
    """

    name = "parts_plan"

    batches: tuple[_Batch, ...] = Field(min_length=1)
    """Each has the `products` whose tools are loaded together, and `runs`: how many orders to release of each in turn.
    `{ products = ["A", "B"], runs = [2, 1, 3] }` is A A B A A A."""

    ahead: int = Field(default=1, ge=1, strict=True)
    """How many jobs may wait for the first machine or be on their way to it."""

    patience: Seconds = 300.0
    """How long to wait for an order of the product whose turn it is, before going on without that product."""

    def check(self, shop: Shop) -> None:
        for number, batch in enumerate(self.batches, 1):
            own_slots: dict[str, int] = {}
            tools: dict[str, set[str]] = {}
            for product in dict.fromkeys(batch.products):
                if product not in shop.products:
                    raise ValueError(f"batch {number} names {product!r}, which is not a product of this shop")
                for step in shop.products[product].route:
                    for station in step.stations:
                        own_slots[station] = own_slots.get(station, 0) + step.slots
                        tools.setdefault(station, set()).update(step.tools)
            for station, names in tools.items():
                slots = own_slots[station] + sum(shop.tools.get(tool, 1) for tool in names)
                if slots > (magazine := shop.stations[station].magazine or slots):
                    raise ValueError(f"the tools of batch {number} take {slots} slots, and {station} has {magazine}")

    @cached_property
    def _fingerprint(self) -> int:
        return crc32(repr([(batch.products, batch.runs) for batch in self.batches]).encode())

    @cached_property
    def _runs(self) -> dict[str, tuple[list[int], list[tuple[int, int]]]]:
        """For each product, its count of orders by the end of each run, and that run's batch and place."""
        runs: dict[str, tuple[list[int], list[tuple[int, int]]]] = {}
        for number, batch in enumerate(self.batches, 1):
            for place, count in enumerate(batch.runs):
                totals, turns = runs.setdefault(batch.products[place % len(batch.products)], ([], []))
                totals.append(count + (totals[-1] if totals else 0))
                turns.append((number, place))
        return runs

    def choose(self, view: ReleaseView, jobs: Backlog) -> Choice[JobView] | Wait:
        leading = {job.product: job for job in jobs.first_of_each_product()}
        memory = view.memory if view.memory.get("plan") == self._fingerprint else {}
        answer = self._next_turn(view, leading, memory)
        if answer is None and not self._runs.keys().isdisjoint(leading):
            answer = self._next_turn(view, leading, {"at": memory["at"]})
        answer = answer or Choice(jobs[0], "no product of the plan has an order")
        if isinstance(answer, Choice):
            stations = [view.station(name) for name in answer.pick.stations]
            if all(station.waiting + station.on_the_way >= self.ahead for station in stations):
                return Wait("{} already has its next job", stations[0].name)
        return answer

    def _next_turn(
        self, view: ReleaseView, leading: Mapping[str | None, JobView], memory: Mapping[str, Any]
    ) -> Choice[JobView] | Wait | None:
        """None if no remaining turn has an order."""
        released, missing = memory.get("released", {}), set(memory.get("missing", ()))
        turns = [
            (turns[run], product)
            for product, (totals, turns) in self._runs.items()
            if (run := bisect_right(totals, released.get(product, 0))) < len(totals)
        ]
        for (batch, _), product in sorted(turns):
            if product in leading:
                remember = {
                    "plan": self._fingerprint,
                    "released": {**released, product: released.get(product, 0) + 1},
                    "missing": sorted(missing - {product}),
                    "at": view.now,
                }
                return Choice(leading[product], "it is next in batch {} of the plan", batch, remember=remember)
            if product not in missing:
                until = max(memory.get("at", 0.0), *(job.created_at for job in leading.values())) + self.patience
                if until > view.now:
                    return Wait("it is the turn of {} in batch {}, which has no order", product, batch, until=until)
                missing.add(product)
        return None


POLICIES: list[type[ReleasePolicy]] = [PartsPlan]
