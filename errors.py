"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class PgwindError(Exception):
    """A refusal. The message names the file or object, the cause and the remedy."""


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or "" if none is near."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
