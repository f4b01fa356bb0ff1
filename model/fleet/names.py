"""What a type's name says, in the many ways that registers spell it."""

import math
import re

# Wider than the 160 to 700 W/m² of audits of the register, which modern low-wind types undercut.
SPECIFIC_POWER_W_M2 = (120.0, 750.0)

# A maker with its earlier and later names, and how its types begin.
_MAKERS = {
    "enercon": (r"enercon", r"e ?-? ?\d{2,3}(?!\d)"),
    "vestas": (r"vestas", r"v ?-? ?\d{2,3}(?!\d)"),
    "nordex": (r"nordex|acciona", r"n ?-? ?\d{2,3}(?!\d)"),
    "senvion": (r"senvion|repower", r"mm ?-? ?\d{2,3}|\d\.\d ?m ?-? ?\d{3}"),
    "siemens": (r"siemens|\bbonus", r"swt|sg ?-? ?\d"),
    "ge": (r"\bge(?![a-z])|general electric|enron|tacke", r"tw ?-? ?\d"),
    "eno": (r"\beno(?![a-z])", r"eno"),
    "vensys": (r"vensys", r"vs ?-? ?\d{2,3}"),
    "adwen": (r"adwen|areva|multibrid", r"m5000"),
}
_NO_MAKER = re.compile(r"sonstige|nicht bekannt|unbekannt|unknown|^$")
# "NH 94 m" is a hub height and "250 kW" a rating.
_OTHER_MEASURES = re.compile(r"\b(?:nh|hh|gh) ?-? ?[\d.]+|[\d.]+ ?(?:kw|mw|m ?nh|db)\b")
_WHOLE_NUMBER = re.compile(r"(?<![\d.])\d{2,3}(?!\d|\.\d\d)")
# Enercon's E-66/18.70 has 1.8 MW and a rotor of 70 m.
_ENERCON_VARIANT = re.compile(r"\d\d ?[/ -] ?\d\d?\.([4-7]\d)(?!\d)")


def _plain(text: str | None) -> str:
    return " ".join((text or "").casefold().replace(",", ".").replace("_", " ").split())


def name_key(text: str | None) -> str:
    """The same for "E-101/3050" and "e101 3050"."""
    return re.sub(r"[\W_]", "", _plain(text))


def maker_of(manufacturer: str | None, type_name: str | None) -> str | None:
    """One word for a maker under all its names; from the type's name if no maker is stated."""
    stated, name = _plain(manufacturer), _plain(type_name)
    for text in (stated, name):
        for maker, (names, _) in _MAKERS.items():
            if re.search(names, text):
                return maker
    if not _NO_MAKER.search(stated):
        return name_key(stated.split()[0]) or None
    return next((maker for maker, (_, start) in _MAKERS.items() if re.search(rf"\b(?:{start})", name)), None)


def rotors_in(type_name: str | None) -> list[float]:
    """The numbers in a name that could be a rotor diameter in m, the likeliest first."""
    name = _OTHER_MEASURES.sub(" ", _plain(type_name))
    numbers = map(float, _ENERCON_VARIANT.findall(name) + _WHOLE_NUMBER.findall(name))
    return [number for number in numbers if 20 <= number <= 240]


def specific_power_w_m2(rated_power_kw: float, rotor_diameter_m: float) -> float:
    return 1000 * rated_power_kw / (math.pi * rotor_diameter_m**2 / 4)


def power_fits_rotor(rated_power_kw: float, rotor_diameter_m: float) -> bool:
    low, high = SPECIFIC_POWER_W_M2
    return low <= specific_power_w_m2(rated_power_kw, rotor_diameter_m) <= high
