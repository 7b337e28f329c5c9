"""Job-shop instances in the JSPLIB text layout."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from taktline._errors import InputError, clip
from taktline._text import read_text
from taktline.hookspecs import Imported, Importer


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="FILE")


def _read(arguments: Namespace) -> Imported:
    path: Path = arguments.path
    lines = [(number, line.partition("#")[0].split()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    rows = [(number, [_number(path, number, word) for word in words]) for number, words in lines if words]
    if not rows:
        raise InputError(f"{path}: is empty")
    (first, header), *rows = rows
    if len(header) != 2 or not all(count.is_integer() and 0 < count <= 100_000 for count in header):
        raise InputError(f"{path}, line {first}: must be the numbers of jobs and machines")
    jobs, machines = map(int, header)
    if len(rows) != jobs:
        raise InputError(f"{path}: line {first} announces {jobs} jobs, but {len(rows)} lines follow")
    steps = max(len(row) for _, row in rows) // 2
    orders = [
        {"job": f"j{index}", "route": _route(f"{path}, line {number}", row, machines)}
        for index, (number, row) in enumerate(rows)
    ]
    notes = ["Times are taken as seconds, and every job is ordered at time 0."]
    notes += [f"Line {number} has fewer steps than other jobs." for number, row in rows if len(row) // 2 < steps]
    name = re.sub(r"[^\w.-]+", "-", path.stem)[:100]
    return Imported({"name": name, "stations": {f"m{index}": {} for index in range(machines)}, "orders": orders}, notes)


def _number(path: Path, line: int, word: str) -> float:
    if not re.fullmatch(r"\d{1,12}(\.\d+)?", word):
        raise InputError(f"{path}, line {line}: {clip(word)} is not a machine number or a time")
    return float(word)


def _route(place: str, row: list[float], machines: int) -> list[dict[str, object]]:
    if len(row) % 2:
        raise InputError(f"{place}: must be pairs of a machine and a time, but has {len(row)} numbers")
    for machine in row[::2]:
        if not (machine.is_integer() and machine < machines):
            raise InputError(f"{place}: machines are numbered from 0 to {machines - 1}, not {machine:g}")
    return [{"station": f"m{machine:.0f}", "time": time} for machine, time in zip(row[::2], row[1::2], strict=True)]


IMPORTER = Importer("jsplib", "a job-shop instance in the JSPLIB text layout", _add_arguments, _read)
