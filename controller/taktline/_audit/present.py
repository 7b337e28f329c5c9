"""A scratch engine on a recovered floor, to ask policies what they see. Nothing that it does is stored."""

import threading
from contextlib import AbstractContextManager, nullcontext

from taktline._daemon.budget import Budget
from taktline._engine.engine import Engine
from taktline._engine.state import Floor
from taktline._errors import InputError
from taktline._policy.catalogue import configure, salvage

ORIGIN = "the shop in the journal"
_PATIENCE = 5.0  # seconds


def time_limit() -> AbstractContextManager[None]:
    """For a call into a policy. Only the main thread can be interrupted."""
    return Budget(_PATIENCE) if threading.current_thread() is threading.main_thread() else nullcontext()


def scratch_engine(floor: Floor) -> Engine:
    """As in the daemon, the default stands in for a policy that fails."""
    try:
        policies = configure(floor.shop, ORIGIN)
    except InputError as error:
        policies = salvage(floor.shop, str(error))
    return Engine(floor, policies, time_limit)
