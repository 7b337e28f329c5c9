"""The CPU time of `simulate` in this checkout, beside that of a released commit on that commit's own shops."""

import io
import os
import subprocess
import sys
import tarfile
from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from figures import HEADER, Figure

ROOT = Path(__file__).parent.parent
PACKAGES = ("controller", "plugins", "simulator", "planner")
EXAMPLES = ("batch-stage", "conwip-line", "cyclic-line", "flexible-cell", "press-shop", "setup-machine", "two-stage")
STARTS, TURNS = 5, 5  # each start of Python lays out its memory anew, which alone is worth 1%
SECONDS = 0.2  # of a run, roughly

LINE = """
name = "line"
stations = { a = {}, b = {} }
simulation.horizon = 100_000
[products.part]
arrivals = { exponential = 1.25 }
route = [{ station = "a", time = { exponential = 1 } }, { station = "b", time = { exponential = 1 } }]
"""

_WORKER = """
import sys, time
from taktline import load_shop
from taktline_simulator import simulate

for line in sys.stdin:
    share, path = line.rstrip().split(" ", 1)
    shop, began = load_shop(path), time.process_time()
    jobs = simulate(shop, horizon=float(share) * shop.simulation.horizon, warmup=0).jobs_finished
    print(time.process_time() - began, jobs, flush=True)
"""


def _start(checkout):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(str(checkout / name) for name in PACKAGES)}
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", _WORKER], stdin=pipe, stdout=pipe, text=True, env=environment)


def _run(worker, shop, share):
    """The seconds and the jobs of so much of the shop's horizon."""
    print(share, shop, file=worker.stdin, flush=True)
    return map(float, worker.stdout.readline().split())


def _long_enough(worker, shop):
    share = 0.001
    while (seconds := next(_run(worker, shop, share))) < SECONDS / 2:
        share *= 2
    return share * SECONDS / seconds


def measure(released, shops):
    """For each shop, the median seconds for a job here and there."""
    costs, shares = {shop: ([], []) for shop in shops}, {}
    for _ in range(STARTS):
        with ExitStack() as stack:
            workers = [stack.enter_context(_start(checkout)) for checkout in (ROOT, released)]
            for shop in shops:
                shares[shop] = shares.get(shop) or _long_enough(workers[0], shop)
                for turn in range(1 + TURNS):  # the first warms up
                    for worker, found in zip(workers, costs[shop], strict=True):
                        seconds, jobs = _run(worker, shop, shares[shop])
                        found += [seconds / jobs] if turn else []
    return {shop: [median(found) for found in both] for shop, both in costs.items()}


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="a179fc2")
    commit = parser.parse_args().commit
    with TemporaryDirectory(prefix="taktline-released-") as scratch:
        released = Path(scratch)
        archive = subprocess.check_output(["git", "archive", commit, *PACKAGES, "config"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        (line := released / "two-machines.toml").write_text(LINE)
        shops = [line, *(released / "config" / f"{name}.toml" for name in EXAMPLES)]
        print(HEADER)
        for shop, (ours, theirs) in measure(released, shops).items():
            print(Figure(f"A job of `{shop.stem}`", commit, 1e6 * ours, 1e6 * theirs, "µs", at_most=1.05).row())


if __name__ == "__main__":
    main()
