"""Recognising a column by its header."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds sek sekunden",
        "min": "min mins minute minutes minuten",
        "h": "h hr hrs hour hours std stunden",
        "d": "d day days tage",
    }.items()
    for spelling in spellings.split()
}
_FILLERS = {"id", "no", "nr", "num", "number", "nummer", "code", "name", "of", "in", "ts", "dt", "utc", "gmt"}
_SUFFIX = re.compile("(?<=..)(id|no|nr|nummer|number|code|name)$")  # a filler that is written without a blank
_PER = re.compile(r"/|\b(?:per|je|pro)\b", re.IGNORECASE)
_RATE = re.compile(r"\b(?:pcs?|pieces|parts|units|ea|stk|stuck) per (\w+)")


@dataclass(frozen=True)
class Column:
    """What a table should hold, under any of its usual names."""

    key: str
    usual: str  # separated by commas
    required: bool = True
    otherwise: str = ""  # names that count only where none of the usual ones is there

    @cached_property
    def names(self) -> tuple[set[str], set[str]]:
        usual, otherwise = ({essence(name) for name in names.split(",")} for names in (self.usual, self.otherwise))
        return usual | {essence(self.key)}, otherwise - {""}


def words(header: str) -> list[str]:
    plain = "".join(each for each in unicodedata.normalize("NFKD", header) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", plain.casefold())


def _spelled_out(header: str) -> list[str]:
    """Its words, also where only capitals part them, with "per" for each way to write that."""
    return words(_PER.sub(" per ", re.sub("(?<=[a-z])(?=[A-Z])", " ", header)))


def essence(header: str) -> str:
    """What is left of a header without its case, punctuation, unit and words such as "no."."""
    all_words = _spelled_out(re.sub(r"[(\[][^)\]]*[)\]]", _what_it_is_per, header))
    kept = [word for word in all_words if word not in _FILLERS and word not in _UNITS]
    if not kept and any(word in _UNITS for word in all_words):
        return "time"  # a column headed "minutes"
    # "Time per piece" is "time piece", but "time per unit" is not "time unit".
    return _SUFFIX.sub("", re.sub(r"\bper\b(?! unit)| ", "", " ".join(kept or all_words)))


def _what_it_is_per(bracket: re.Match[str]) -> str:
    """Brackets hold remarks, but "(min/piece)" or "(per piece)" changes the meaning of a time."""
    before, *after = map(words, _PER.split(bracket[0]))
    return f" per {' '.join(after[0])} " if len(after) == 1 and _UNITS.keys() >= set(before) else " "


def is_rate(header: str) -> bool:
    """Whether it counts pieces in a time, as in "Run (pcs/h)"."""
    rate = _RATE.search(" ".join(_spelled_out(header)))
    return rate is not None and rate[1] in _UNITS


def says_utc(header: str) -> bool:
    return bool({"utc", "gmt"}.intersection(_spelled_out(header))) and not re.search(r"[-+] ?\d", header)


def unit_in(header: str) -> str | None:
    """The unit of time that a header names, as in "Run time (min)"."""
    units = {_UNITS[word] for word in _spelled_out(header) if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def unit_named(text: str) -> str | None:
    return _UNITS.get("".join(words(text)))
