"""What a rule of the shop is. constraints/ has a file for each; docs/internals/extending.md shows how to add one."""

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING

from taktline._shop.durations import format_seconds
from taktline._shop.model import Step

if TYPE_CHECKING:
    from taktline._engine.state.floor import Card, Floor, Job, Machine, Station

Finding = tuple[str, str, str]  # the kind, subject and text of an alarm


class Bar:
    """Why something may not happen now, and what can lift that: the time `until`, or `Floor.wake` with its `key`.

    The reason is a `str.format` template. `{left}` in it stands for the time from `since` to `until`.
    """

    __slots__ = ("_reason", "_since", "_values", "for_all", "key", "until")

    def __init__(
        self, reason: str, values: tuple[object, ...] = (), key: object = None, since: float = 0.0, until: float = inf
    ) -> None:
        self._reason, self._values, self._since = reason, values, since
        self.key = key
        self.until = until
        self.for_all = False  # the station's other machines need not be asked

    def __str__(self) -> str:
        return self._reason.format(*self._values, left=format_seconds(self.until - self._since))


class Constraint:
    """One object serves a floor. It is asked only about the stations that it applies to."""

    def __init__(self, floor: "Floor") -> None:
        self.floor = floor

    def applies_to(self, station: "Station") -> bool:
        """Asked when the shop loads or changes."""
        return False

    def is_needed_by(self, step: Step) -> bool:
        """Whether it applies to the stations of this step, which an order may bring at any time."""
        return False

    def yields_to_a_pin(self) -> bool:
        """Whether a person's "run next" overrides `gate` and `filter`."""
        return False

    def bars_release(self, job: "Job") -> Bar | None:
        """Asked, like `bars_move`, once the constraint is in `Floor.gatekeepers`."""
        return None

    def bars_move(self, job: "Job", to: "Station | None") -> Bar | None:
        """Without `to`, the job would leave the shop."""
        return None

    def bars_step(self, job: "Job", step: int) -> Bar | None:
        """Why a job may not begin a step on any machine. It waits aside, until `lifecycle.review` finds no bar."""
        return None

    def card_changed(self, card: "Card") -> None:
        """A gatekeeper is told when an order takes or frees its card."""

    def job_released(self, job: "Job", *, is_undone: bool) -> None:
        """And when a job enters the shop, or the plant rejects that."""

    def job_closed(self, card: "Card") -> None:
        """And when a job of an order with a book has gone."""

    def order_closed(self, card: "Card") -> None:
        """And when that was its last."""

    def keeps_in_queue(self, job: "Job", station: "Station") -> Bar | None:
        """Why a job cannot be moved out of a buffer."""
        return None

    def unfit(self, job: "Job", step: int, machine: "Machine") -> Bar | None:
        """Why a machine could never do a step of a job. Nobody overrides this, and `filter` must agree with it."""
        return None

    def gate(self, machine: "Machine") -> Bar | None:
        """Why a machine may start no job at all now. It takes constant time."""
        return None

    def bars_all(self, station: "Station") -> Bar | None:
        """Why no waiting job may start on any machine, if that is plain without a look at each. `filter` must agree."""
        return None

    def filter(self, machine: "Machine", jobs: "list[Job]", bars: list[Bar]) -> "list[Job]":
        """Those of the jobs that the machine may start now, in order.

        It adds a bar if it leaves none, or leaves out some that a time or a key can bring back. The reason is read only
        in the first case.
        """
        return jobs

    def load_with(self, machine: "Machine", first: "Job", jobs: "list[Job]") -> "list[Job] | None":
        """The jobs that start together with the chosen one, which leads them. None leaves it to another constraint."""
        return None

    def companions(self, machine: "Machine", first: "Job", jobs: "list[Job]") -> "list[Job]":
        """Those of the jobs that may share a load with the chosen one."""
        return jobs

    def limits_load(self, jobs: "list[Job]") -> bool:
        """Whether it would let no more jobs like these into one load, so that waiting for more is in vain."""
        return False

    def follow(self, machine: "Machine") -> None:
        """Reserve and give back, after a change of what a machine has in hand. It is called in recovery too."""

    def ring(self, name: str) -> None:
        """The time has come that it gave to `Floor.set_timer`. It is called in recovery too."""

    def adopt(self) -> None:
        """The shop has loaded or changed, or the clock has been set back."""

    def started(self, machine: "Machine", jobs: "tuple[Job, ...]") -> None:
        """Processing begins, and the machine is still in its former family. It is called in recovery too."""

    def findings(self, now: float, patience: float) -> Iterator[Finding]:
        """Waits that only a person can end."""
        return iter(())
