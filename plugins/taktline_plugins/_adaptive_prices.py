"""How ADAPTIVE sets its weights from what it observes.

The shapes follow from queueing: capacity gets dear as the load nears 1, and dearer where setups eat into it. The
numbers were fitted by simulation, one set for all shops; docs/adaptive.md says on which.
"""

from dataclasses import dataclass
from math import exp

from taktline import StationView

CROWDING = 3.5  # how much dearer a setup is for each machine of the station that already has the family
_USUAL_LOAD = 0.7


def _strain(station: StationView) -> float:
    """How far its load lies above the usual one. Beyond these bounds nothing was fitted."""
    return min(0.95, max(0.3, station.load)) - _USUAL_LOAD


@dataclass(frozen=True, slots=True)
class Prices:
    """Those of one station at one moment."""

    mean_time: float  # of a job here; the unit of every span of time below
    machines: int
    strain: float
    setups: float  # the mean setup to a waiting family over `mean_time`, plus 0.2
    queue: float  # waiting jobs per machine, plus 1

    @classmethod
    def at(cls, station: StationView, waiting: int, mean_setup: float) -> "Prices":
        mean_time, machines = station.mean_time or 1.0, station.working or 1
        return cls(mean_time, machines, _strain(station), mean_setup / mean_time + 0.2, waiting / machines + 1)

    def of_setup(self) -> float:
        """What a second of setup counts for, in seconds of processing. It delays the jobs yet to come, too."""
        return max(1.0, 16.7 * exp(5.2 * self.strain) * float(self.setups**0.84))

    def of_next_step(self, there: StationView, backlog: float, keeps_order: bool) -> float:
        """What a second at the next station counts for, when that has `backlog` seconds of work per machine.

        It is negative while that station is nearly idle, which is the moment to send it a long job. A station that
        sorts its own queue can make up for most of what it is sent.
        """
        half_busy = 18 * self.mean_time / self.machines
        busy = 1 - half_busy / (half_busy + backlog)
        price = 15.8 * exp(3.9 * _strain(there) - 1.65 * self.strain) / float(self.setups**0.47 * self.queue**0.93)
        return price * (busy - 0.095) * (1.0 if keeps_order else 0.19) * self.machines / (there.working or 1)

    def ample_backlog(self) -> float:
        """With more work than this at the next station, a job of average length there can be kept back."""
        return 70 * exp(6.15 * self.strain) * float(self.setups**1.59) * self.mean_time

    def long_wait(self) -> float:
        """A job that has waited this long counts double."""
        return 110 * self.queue * self.mean_time

    def ample_slack(self) -> float:
        """A job with this much slack counts half, where the objective is tardiness."""
        return 0.54 * self.queue * self.mean_time
