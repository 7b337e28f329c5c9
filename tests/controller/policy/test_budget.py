"""Each case has a process of its own, since a process has one timer."""

import subprocess
import sys

from rig.waiting import PATIENCE

BEGINNING = """
import atexit, signal, time
from taktline._policy.budget import Budget, PolicyTimeout

atexit.register(Budget.stop_timer)  # or its signal may end a Python that is slow to exit
budget = Budget(0.2, run_on=True)
with budget:
    pass

def timer():
    return signal.getitimer(signal.ITIMER_REAL)[0]

def seconds_until_interrupted():
    began = time.monotonic()
    try:
        with budget:
            while True:
                pass
    except PolicyTimeout:
        return time.monotonic() - began
"""


def printed(code):
    return subprocess.check_output([sys.executable, "-c", BEGINNING + code], text=True, timeout=PATIENCE).strip()


def test_a_use_gets_its_whole_time_although_the_timer_was_set_for_an_earlier_one():
    assert float(printed("while timer() > 0.1: pass\nprint(seconds_until_interrupted())")) >= 0.2


def test_a_timer_that_runs_out_between_uses_raises_nothing_and_is_set_again():
    assert float(printed("while timer(): pass\nprint(seconds_until_interrupted())")) >= 0.2


def test_no_timer_is_left_once_it_is_stopped():
    assert printed("Budget.stop_timer()\nprint(timer())") == "0.0"
