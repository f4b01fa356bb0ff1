"""Numbers with a decimal point or a decimal comma."""

import re
import unicodedata

_DIGITS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups} '’]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, point, groups in (("point", ".", ","), ("comma", ",", "."))
}
_NEUTRAL = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_UNIT = re.compile(r"(.*?\d)\s*((?![eE][+-]?\d)[a-zA-Z%°].*)")
_LONGEST = 60
LARGEST = 1e15  # far beyond any real value, and far from overflow


def split_unit(text: str) -> tuple[str, str]:
    """ "3.050 kW" gives ("3.050", "kW")."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    parts = None if len(text) > _LONGEST else _UNIT.fullmatch(text)
    return (parts[1], parts[2]) if parts else (text, "")


def readings(text: str) -> dict[str, float]:
    """What a text means if the decimal mark is a "point" or a "comma". Empty if it is no number."""
    if len(text) > _LONGEST:
        return {}
    numbers = {
        mark: float(text.translate(_NEUTRAL[mark])) for mark, form in _DIGITS.items() if form.fullmatch(text)
    }
    return {mark: number for mark, number in numbers.items() if abs(number) < LARGEST}
