"""HTML as a tree. Strings only ever become text or attribute values, so none can become markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias
from xml.etree.ElementTree import Element

Content: TypeAlias = Element | str | None


def tag(name: str, /, *content: Content, **attributes: str | float) -> Element:
    """An element. An attribute such as `class_` or `text_anchor` loses or turns its underscores."""
    element = Element(name)
    for key, value in attributes.items():
        text = value if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
        element.set(key.rstrip("_").replace("_", "-"), text)
    for part in content:
        if isinstance(part, Element):
            element.append(part)
        elif part and len(element):
            element[-1].tail = (element[-1].tail or "") + part
        elif part:
            element.text = (element.text or "") + part
    return element


def section(name: str, title: str, lead: str, *content: Content) -> Element:
    """A part of the page, which opens with its finding."""
    return tag("section", tag("h2", title), tag("p", lead), *content, id=name)


def table(header: Sequence[str], rows: Iterable[Sequence[Content]], words: int = 1) -> Element:
    """A table whose first `words` columns hold words, and the others numbers."""

    def line(name: str, cells: Sequence[Content]) -> Element:
        kinds = ["words"] * words + ["number"] * (len(cells) - words)
        return tag("tr", *(tag(name, c, class_=k) for c, k in zip(cells, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", header)), body), class_="table")
