"""`taktline init`"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from taktline._errors import InputError
from taktline._shop.files import shipped
from taktline.hookspecs import Command


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", nargs="?", type=Path, default=Path("shop.toml"), help="a file or folder (shop.toml)")


def _run(arguments: Namespace) -> int:
    path: Path = arguments.path / "shop.toml" if arguments.path.is_dir() else arguments.path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(shipped("starter.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: already exists, and is left as it is; name another file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then try:\n")
    for command in ("check", "simulate", "run"):
        print(f"  taktline {command} {shlex.quote(str(path))}")
    return 0


COMMAND = Command("init", "write a commented starter shop", _add_arguments, _run)
