"""Changing one policy in the text of a shop file, and leaving every other character as its author wrote it."""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import InlineTable, Item, Table

from taktline._shop.writing import inline

Setting = Mapping[str, Any]  # {"policy": name, parameter: value, …}


def with_setting(text: str, place: Sequence[str], setting: Setting | None) -> str:
    """`place` is a path of keys such as ("stations", "saw", "dispatch"). None removes the setting."""
    document = tomlkit.parse(text)
    *tables, key = place
    parent: Any = document
    grandparent: Any = None
    for name in tables:
        if name not in parent:
            parent[name] = tomlkit.table()
        grandparent, parent = parent, parent[name]
    present = parent.get(key)
    if setting is None:
        _remove(parent, key)
        if isinstance(parent, Table) and not parent and parent.is_super_table():  # it had no header of its own
            grandparent[tables[-1]] = tomlkit.table()
    elif isinstance(present, MutableMapping) and not isinstance(present, InlineTable):
        for gone in [name for name in present if name not in setting]:
            _remove(present, gone)
        for name, value in setting.items():
            if present.get(name) != value:
                present[name] = _item(value)
    else:
        parent[key] = _item(setting["policy"] if len(setting) == 1 else setting)
    return tomlkit.dumps(document) if present is not None else _raise_new_line(text, tomlkit.dumps(document))


def _raise_new_line(before: str, after: str) -> str:
    """tomlkit adds a key at the very end of its table, below the comments that introduce the next one."""
    old, new = before.split("\n"), after.split("\n")
    added = next((index for index, line in enumerate(old) if new[index : index + 1] != [line]), len(old))
    if new[:added] + new[added + 1 :] != old:
        return after
    place = added
    while place and old[place - 1].strip()[:1] in ("", "#"):
        place -= 1
    return "\n".join([*old[:place], new[added], *old[place:]])


def _remove(table: Any, key: str) -> None:
    """A comment at the end of the line stays in the table."""
    item = table.get(key)
    comment = item.trivia.comment if isinstance(item, Item) else ""
    table.pop(key, None)
    if comment and isinstance(table, Table):
        table.add(tomlkit.comment(comment.lstrip("# ")))


def _item(value: Any) -> Item:
    return tomlkit.value(inline(value))


def as_saved(text: str, original: bytes) -> bytes:
    """Encode the text like the file that it came from: its byte-order mark, its encoding and its line ending."""
    mark, encoding = _encoding_of(original)
    before = original[len(mark) :].decode(encoding)
    ending = "\r\n" if "\r\n" in before else "\r" if "\r" in before else "\n"
    text = text.replace("\n", ending)
    try:
        return mark + text.encode(encoding)
    except UnicodeEncodeError:  # Windows-1252 has no such character
        return text.encode()


def _encoding_of(data: bytes) -> tuple[bytes, str]:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if data.startswith(mark := "\ufeff".encode(encoding)):
            return mark, encoding
    if data[:2].count(0) == 1:
        return b"", "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return b"", "cp1252"
    return b"", "utf-8"
