"""The types of unquoted YAML values, for the one place where no reader can know them."""

import re
from typing import Any

# A leading zero marks an id, such as 007, and not a number.
NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\Z")

_WORDS: dict[str, Any] = {"~": None} | {
    spelling: value
    for word, value in (("true", True), ("false", False), ("null", None))
    for spelling in (word, word.title(), word.upper())
}


def typed(scalar: str) -> Any:
    """Return the number, flag or null that an unquoted value spells, or else its text."""
    if not NUMBER.match(scalar):
        return _WORDS.get(scalar, scalar)
    try:
        return int(scalar)
    except ValueError:
        return float(scalar)
