"""Tell the type of an unquoted YAML value.

`documents` leaves values as text, for the reader to convert. An action's parameters are the
exception, as no reader knows their types. `native_writer` quotes any text that matches `NUMBER`.
"""

import re
from typing import Any

# A leading zero marks an id, such as 007, and not a number.
NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\Z")

_WORDS: dict[str, Any] = {
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys(("null", "Null", "NULL", "~"), None),
}


def typed(scalar: str) -> Any:
    """Return the number, flag or null that an unquoted value spells, or else its text."""
    if not NUMBER.match(scalar):
        return _WORDS.get(scalar, scalar)
    try:
        return int(scalar)
    except ValueError:
        return float(scalar)
