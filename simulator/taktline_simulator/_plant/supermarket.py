"""The plant's stock. It knows nothing of the engine's, and tells it only what a real plant would."""

from typing import TYPE_CHECKING

from taktline.internal.messages import StockCounted, StockTaken
from taktline.internal.shop import ROUNDING, stocked_components
from taktline_simulator._plant.state import Job

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant


class Shelf:
    """The stock of one product. Its totals count from the warm-up."""

    def __init__(self, on_hand: float, loses: bool) -> None:
        self.on_hand = on_hand
        self.backorders = 0.0
        self.loses = loses
        self.since = 0.0
        self.asked = self.served = 0.0  # by customers; served at once
        self.stock_time = self.backorder_time = 0.0  # the areas under the two
        self.trace: list[tuple[float, float, float]] | None = None  # for each change: see `note`

    def settle(self, now: float) -> None:
        self.stock_time += self.on_hand * (now - self.since)
        self.backorder_time += self.backorders * (now - self.since)
        self.since = now

    def note(self, now: float, asked: float) -> None:
        """Before a change: the net stock, how long that has lasted, and what a customer now asks for."""
        if self.trace is not None:
            self.trace.append((self.on_hand - self.backorders, now - self.since, asked))
        self.settle(now)

    def start_afresh(self, now: float) -> None:
        self.trace = None if self.trace is None else []
        self.since = now
        self.asked = self.served = self.stock_time = self.backorder_time = 0.0

    def take(self, now: float, pieces: float, *, is_customer: bool) -> None:
        self.note(now, pieces if is_customer else 0.0)
        served = min(pieces, self.on_hand)
        if is_customer:
            self.asked, self.served = self.asked + pieces, self.served + served
        self.on_hand -= served
        self.backorders += 0.0 if self.loses else pieces - served

    def put(self, now: float, pieces: float) -> None:
        self.note(now, 0.0)
        owed = min(pieces, self.backorders)
        self.backorders -= owed
        self.on_hand += pieces - owed


class Supermarket:
    def __init__(self, plant: "Plant") -> None:
        self._plant = plant
        products = plant.shop.products.items()
        self.shelves = {
            name: Shelf(each.stock.target, each.stock.shortage == "lost") for name, each in products if each.stock
        }
        self._takes = {name: stocked_components(plant.shop, name) for name, _ in products}

    def give_account(self) -> None:
        for name, shelf in self.shelves.items():
            self._plant.outbox.append(StockCounted(name, shelf.on_hand, None, shelf.backorders))

    def serve(self, product: str, pieces: float) -> None:
        """A customer."""
        self.shelves[product].take(self._plant.now, pieces, is_customer=True)
        self._plant.outbox.append(StockTaken(product, pieces))

    def components_of(self, job: Job) -> dict[str, float]:
        pieces = 1.0 if job.quantity is None else job.quantity
        return {name: count * pieces for name, count in self._takes.get(job.product or "", {}).items()}

    def lacks(self, job: Job) -> str | None:
        """A component of which there is too little."""
        wanted = self.components_of(job).items()
        return next((name for name, pieces in wanted if pieces > self.shelves[name].on_hand + ROUNDING), None)

    def hand_out(self, job: Job) -> None:
        for name, pieces in self.components_of(job).items():
            self.shelves[name].take(self._plant.now, pieces, is_customer=False)
