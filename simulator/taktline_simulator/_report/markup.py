"""Building HTML and SVG so that text cannot turn into markup."""

from html import escape


class Html(str):
    """Finished markup. Any other value is text, and is escaped wherever it goes."""

    __slots__ = ()


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """`tag("td", "a < b", class_="left")`. A child or attribute that is None is left out; `_` in a name is `-`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(f"{value:.1f}" if isinstance(value, float) else str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(*children)}</{name}>")


def join(*children: object) -> Html:
    return Html("".join(each if isinstance(each, Html) else escape(str(each)) for each in children if each is not None))
