"""Replacing a file that belongs to a person, so that it is never seen half written and stays theirs."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from taktline._errors import InputError


def save(path: Path, content: bytes) -> None:
    """A link stays a link, and the owner and mode are kept. A new file is for its owner alone."""
    target = path.resolve()
    try:
        if target.exists():
            target.open("r+b").close()  # a rename would get round a file that is meant to be read-only
        if not _replace(target, content):
            with target.open("r+b") as file:
                file.write(content)
                file.truncate()
                os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be saved: {error.strerror}") from None


def _replace(target: Path, content: bytes) -> bool:
    """False if only the file itself may be written: it is mounted singly, or its folder or owner is not ours."""
    try:
        descriptor, draft = tempfile.mkstemp(dir=target.parent, prefix=f".{target.name}.")
    except OSError:
        if target.exists() and not os.access(target.parent, os.W_OK):
            return False
        raise
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        try:
            with suppress(FileNotFoundError):
                present = target.stat()
                os.chown(draft, present.st_uid, present.st_gid)
                os.chmod(draft, present.st_mode)
            os.replace(draft, target)
        except OSError:
            return False
        return True
    finally:
        Path(draft).unlink(missing_ok=True)
