"""The mapping from the codes of a source to feature classes, kept in pgwind.class_map."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files

from pgwind.db.connection import Connection

SOURCES = ("osm", "atkis", "clc", "protected")

# Each class with the width of its lines in m; None where the object is not a line.
Classes = Mapping[str, float | None]


def builtin_rows() -> Iterator[tuple[str, str, str | None, float | None]]:
    """Source, selector, class and width of every built-in row."""
    for source in SOURCES:
        text = (files("pgwind.etl") / "data" / f"classes_{source}.csv").read_text(encoding="utf-8")
        for row in csv.DictReader(line for line in text.splitlines() if not line.startswith("#")):
            for feature_class in row["class"].split() or [None]:
                yield (
                    source,
                    row["selector"],
                    feature_class,
                    float(row["width_m"]) if row["width_m"] else None,
                )


def seed_class_map(connection: Connection) -> None:
    """Rewrite the built-in rows and keep all others."""
    connection.execute("DELETE FROM pgwind.class_map WHERE is_builtin")
    connection.cursor().executemany(
        """INSERT INTO pgwind.class_map (source, selector, class, width_m, is_builtin)
           VALUES (%s, %s, %s, %s, true)""",
        builtin_rows(),
    )


@dataclass
class _Selector:
    conditions: list[tuple[str, re.Pattern[str]]]
    classes: dict[str, float | None] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "_Selector":
        conditions = []
        for condition in text.split("&"):
            key, _, values = condition.partition("=")
            choices = (re.escape(choice.strip()).replace(r"\*", ".*") for choice in values.split("|"))
            # OSM's building=no says that there is no building.
            pattern = "(?!no$).+" if values.strip() == "*" else "|".join(choices)
            conditions.append((key.strip(), re.compile(pattern, re.IGNORECASE | re.DOTALL)))
        return cls(conditions)

    def fits(self, codes: Mapping[str, object]) -> bool:
        for key, pattern in self.conditions:
            code = codes.get(key)
            values = code if isinstance(code, list) else () if code is None else (code,)
            if not any(pattern.fullmatch(str(item)) for item in values):
                return False
        return True


class ClassMap:
    """The rows of one source.

    Selectors that begin with the same key compete: the one with the most conditions wins, then the
    user's own, then the earliest. Selectors that begin with different keys add up.
    """

    def __init__(self, connection: Connection, source: str) -> None:
        selectors: dict[tuple[str, bool], _Selector] = {}
        for text, feature_class, width_m, is_builtin in connection.execute(
            """SELECT selector, class, width_m, is_builtin FROM pgwind.class_map
               WHERE source = %s ORDER BY is_builtin, id""",
            (source,),
        ):
            selector = selectors.setdefault((text, is_builtin), _Selector.parse(text))
            if feature_class is not None:
                selector.classes[feature_class] = width_m
        self._by_leading_key: dict[str, list[_Selector]] = defaultdict(list)
        for selector in sorted(selectors.values(), key=lambda each: -len(each.conditions)):
            self._by_leading_key[selector.conditions[0][0]].append(selector)
        in_force = [
            selector
            for (text, is_builtin), selector in selectors.items()
            if not (is_builtin and (text, False) in selectors)
        ]
        self.leading_keys = frozenset(self._by_leading_key)
        self.keys = frozenset(key for selector in selectors.values() for key, _ in selector.conditions)
        self.classes = sorted({name for selector in in_force for name in selector.classes})

    def classify(self, codes: Mapping[str, object]) -> Classes:
        """The classes of an object. A code may be a list, of which any item can fit."""
        classes: dict[str, float | None] = {}
        for key in codes:
            for selector in self._by_leading_key.get(key, ()):
                if selector.fits(codes):
                    classes |= selector.classes
                    break
        return classes
