"""Words, numbers and dates in German or English."""

import re
import tomllib
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

from pgwind.errors import PgwindError

Code = Literal["de", "en"]

_GERMAN_MARKS = str.maketrans(",.", ".,")
_SLOT = re.compile(r"\{(number|text|choice|phrase|phrases|rules)\}")
_SHAPES = {"number": r"(-?\d+(?:,\d{3})*(?:\.\d+)?)", "rules": "('.+?')"}
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:%|m|km|km²|ha|h|MW|MWh|GWh|EUR)(?!\w))|(?<=§) ")


@cache
def catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads((files("pgwind.output") / "templates" / f"{name}.toml").read_text("utf-8"))


class Language:
    def __init__(self, code: Code) -> None:
        if code not in get_args(Code):
            raise PgwindError(f"There is no report in the language '{code}'. Choose de or en.")
        self.code = code
        self._is_german = code == "de"

    def say(self, key: str, /, **values: object) -> str:
        """An entry of words.toml, with its blanks filled in."""
        text: str = catalogue("words")[key][self._is_german]
        return _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text.format(**values))

    def term(self, kind: str, word: str) -> str:
        """One of pgwind's own names, such as a theme. The user's own stay as they are."""
        known: dict[str, str] = catalogue("german")[kind] if self._is_german else {}
        return known.get(word, word)

    def terms(self, kind: str, words: list[str]) -> str:
        return ", ".join(self.term(kind, word) for word in words)

    def number(self, amount: float | None, decimals: int | None = 0) -> str:
        """With `decimals=None`, as many as it has, up to four. What is unknown is a dash, never 0."""
        if amount is None:
            return "–"
        text = f"{amount:z,.4f}".rstrip("0").rstrip(".") if decimals is None else f"{amount:z,.{decimals}f}"
        text = text.replace("-", "−")
        return text.translate(_GERMAN_MARKS) if self._is_german else text

    def amount(self, amount: float | None, decimals: int = 1) -> str:
        """Like `number`, but a little does not pass for nothing."""
        step = 10.0**-decimals
        if amount is not None and step / 1000 < amount <= step / 2:
            return f"<\N{NO-BREAK SPACE}{self.number(step, decimals)}"
        return self.number(amount, decimals)

    def date(self, moment: datetime | str) -> str:
        moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
        return moment.astimezone(UTC).strftime(
            "%d.%m.%Y, %H:%M UTC" if self._is_german else "%Y-%m-%d %H:%M UTC"
        )

    def sentence(self, english: str) -> str | None:
        """A stored English sentence in this language, or None if it has no translation."""
        return _german(english) if self._is_german else english


@cache
def _patterns() -> list[tuple[re.Pattern[str], list[str], str]]:
    patterns = []
    for english, german in catalogue("german")["sentences"].items():
        parts = _SLOT.split(english)
        kinds = parts[1::2]
        parts[::2] = map(re.escape, parts[::2])
        parts[1::2] = [_SHAPES.get(kind, "(.+?)") for kind in kinds]
        patterns.append((re.compile("".join(parts), re.DOTALL), kinds, german))
    return patterns


def _german(english: str) -> str | None:
    """Only a match of the whole sentence counts, so a reworded one is never given the old meaning."""
    for pattern, kinds, german in _patterns():
        if match := pattern.fullmatch(english):
            values = [_slot(kind, text) for kind, text in zip(kinds, match.groups(), strict=True)]
            if None not in values:
                return german.format(*values)
    return None


def _slot(kind: str, text: str) -> str | None:
    if kind == "number":
        return text.translate(_GERMAN_MARKS)
    if kind == "choice":
        return re.sub(",? or ", " oder ", text)
    if kind == "rules":
        return ", ".join(f"„{Language('de').term('rules', name)}“" for name in text[1:-1].split("', '"))
    if kind == "text":
        return text
    parts = [_german(part) for part in (text.split(", ") if kind == "phrases" else [text])]
    return None if None in parts else ", ".join(filter(None, parts))
