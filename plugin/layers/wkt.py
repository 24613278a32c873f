"""The parts of a CRS's well-known text (ISO 19162) that QGIS's own classes do not expose."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

_WORD = re.compile(r'"(?:[^"]|"")*"|[\[\]]|[^\[\],"\s]+')


@dataclass
class Node:
    """KEYWORD[value, ..., CHILD[...], ...]. Values keep their quotes, and precede the children.

    >>> crs = Node.parse('CRS["a [b]",UNIT["foot",0.3048]]')
    >>> crs.find("UNIT").number(1), str(crs)
    (0.3048, 'CRS["a [b]",UNIT["foot",0.3048]]')
    """

    keyword: str
    values: list[str] = field(default_factory=list)
    children: list[Node] = field(default_factory=list)

    @classmethod
    def parse(cls, text: str) -> Node:
        path = [cls("")]
        for word in _WORD.findall(text):
            if word == "[":
                path.append(cls(path[-1].values.pop()))
                path[-2].children.append(path[-1])
            elif word == "]":
                path.pop()
            else:
                path[-1].values.append(word)
        return path[0]

    def __str__(self) -> str:
        inner = ",".join([*self.values, *map(str, self.children)])
        return f"{self.keyword}[{inner}]" if self.keyword else inner

    def number(self, position: int) -> float:
        return float(self.values[position])

    def every(self, *keywords: str) -> Iterator[Node]:
        """The descendants with one of the keywords, in the order of the text."""
        for child in self.children:
            if child.keyword in keywords:
                yield child
            yield from child.every(*keywords)

    def has(self, *keywords: str) -> bool:
        return any(self.every(*keywords))

    def find(self, *keywords: str) -> Node:
        return next(self.every(*keywords))
