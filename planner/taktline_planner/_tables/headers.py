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
_FILLERS = {"id", "no", "nr", "num", "number", "nummer", "code", "name", "of", "in"}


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


def essence(header: str) -> str:
    """What is left of a header without its case, punctuation, unit and words such as "no."."""
    all_words = words(re.sub(r"[(\[][^)\]]*[)\]]", _what_it_is_per, header))
    kept = [word for word in all_words if word not in _FILLERS and word not in _UNITS]
    if not kept and any(word in _UNITS for word in all_words):
        return "time"  # a column headed "minutes"
    return re.sub("(?<=...)(id|nr|nummer|number)$", "", "".join(word for word in kept or all_words if word != "per"))


def _what_it_is_per(bracket: re.Match[str]) -> str:
    """Brackets hold remarks, but "(min/piece)" changes the meaning of a time."""
    per = re.search(r"(?:/|\bper\b)(.*)", bracket[0], re.IGNORECASE)
    return f" {per[1]} " if per and _UNITS.keys() & words(bracket[0]) else " "


def unit_in(header: str) -> str | None:
    """The unit of time that a header names, as in "Run time (min)"."""
    units = {_UNITS[word] for word in words(header) if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def unit_named(text: str) -> str | None:
    return _UNITS.get("".join(words(text)))
