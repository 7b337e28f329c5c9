"""The dispatch policy that runs what `taktline plan batch` writes."""

from collections import Counter
from collections.abc import Sequence

from pydantic import Field

from taktline import Choice, DispatchPolicy, DispatchView, JobView, Seconds, Wait


class FixedBatch(DispatchPolicy):
    """Wait until `size` jobs of a family are there, and run them one after another. The first full batch goes first.

    It is the rule behind the batch size model of van der Zee, Gaalman and Nomden (2011), and is meant for a station of
    one machine. Family rules that never leave the machine idle are usually better.
    """

    name = "fixed_batch"

    size: int = Field(ge=1, strict=True)
    """The jobs of one batch."""

    patience: Seconds = 3600.0
    """With no full batch waiting, start a short one once its first job has waited this long."""

    def rank(self, job: JobView) -> float:
        return job.arrived_at

    def choose(self, view: DispatchView, jobs: Sequence[JobView]) -> Choice[JobView] | Wait:
        family, left = view.memory.get("family"), view.memory.get("left", 0)
        if left and (job := next((job for job in jobs if job.family == family), None)):
            return Choice(job, "goes on with its batch of {}", family, remember={"family": family, "left": left - 1})

        counts: Counter[str] = Counter()
        for job in jobs:
            counts[job.family] += 1
            if counts[job.family] == self.size:
                first = next(each for each in jobs if each.family == job.family)
                remember = {"family": job.family, "left": self.size - 1}
                return Choice(
                    first, "family {} was the first to have {} jobs", job.family, self.size, remember=remember
                )

        oldest = jobs[0]
        if (until := oldest.arrived_at + self.patience) > view.now:
            return Wait("no family has {} jobs yet", self.size, until=until)
        remember = {"family": oldest.family, "left": counts[oldest.family] - 1}
        return Choice(oldest, "its batch is still short after {:g} s", self.patience, remember=remember)


POLICIES: list[type[DispatchPolicy]] = [FixedBatch]
