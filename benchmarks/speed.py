"""Measure taktline beside its peers, and print a Markdown table. docs/speed.md explains each row."""

import os
import platform
from argparse import ArgumentParser
from importlib import import_module
from importlib.metadata import version

from figures import HEADER

from taktline._cli.terminal import positive_number
from taktline._engine import engine

PARTS = ("over_mqtt", "simulating", "scaling")


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--effort", type=positive_number, default=1, help="scales the length of every measurement (1)")
    arguments = parser.parse_args()

    build = "pure Python" if engine.__file__.endswith(".py") else "compiled"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("paho-mqtt", "simulatte", "Ciw", "SimPy"))
    machine = f"{os.cpu_count()} {platform.machine()} cores, at a load of {os.getloadavg()[0]:.1f} before the run"
    print(f"taktline ({build}) on Python {platform.python_version()}; {machine}; {libraries}.\n\n{HEADER}")
    for part in arguments.only or PARTS:
        for figure in import_module(part).measure(arguments.effort):
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main()
