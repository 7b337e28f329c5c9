"""Why a job waits although a machine of its station is idle."""

from typing import Literal

from taktline._engine.constraints.people import first_need
from taktline._engine.state.floor import Floor, Job, Machine


def shortage(floor: Floor, job: Job, machine: Machine) -> Literal["fixture", "person"] | None:
    """None if it has both, so that something else holds it back, such as a batch that is not full."""
    if floor.crew.first_lacking(job.fixtures) is not None:
        return "fixture"
    need = first_need(job, machine) if floor.crew.people else None
    return "person" if need is not None and floor.crew.first_free(need, floor.now) is None else None
