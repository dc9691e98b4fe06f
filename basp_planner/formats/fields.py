"""Take typed values out of parsed documents, with errors that name the element and the key.

A *converter*, such as `number` or `text`, takes a raw value and returns it typed. It raises a
ValueError whose message goes on from the value's name: "must be a finite number". The callers below
put that name in front, and raise RoadmapError. `strict` is for our own formats, in which an unknown
key is a mistake. `Fields` is for other people's, in which it is normal.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

from basp_planner.errors import RoadmapError, quoted, suggestion
from basp_planner.geometry.segments import Point

T = TypeVar("T")
Converter = Callable[[Any], Any]

_NULLS = (None, "null", "Null", "NULL", "~")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_COMMA_ADVICE = "; write a decimal comma as a point, and no thousands separator"


def number(value: Any) -> float:
    """Return a finite number, given as one or as text."""
    try:
        if isinstance(value, str):
            value = value.replace("\N{MINUS SIGN}", "-")
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if math.isfinite(result):
        return result
    has_comma = isinstance(value, str) and re.search(r"\d,\d", value)
    advice = _COMMA_ADVICE if has_comma else ""
    raise ValueError(f"must be a finite number, not {quoted(value)}{advice}")


def integer(value: Any) -> int:
    """Return a whole number."""
    result = number(value)
    if not result.is_integer():
        raise ValueError(f"must be a whole number, not {quoted(value)}")
    return int(result)


def is_null(value: Any) -> bool:
    """Whether a value is null, in any of YAML's spellings."""
    return value in _NULLS


def text(value: Any) -> str:
    """Return a name. A JSON number is one too: 7 and 7.0 are both "7"."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)
    raise ValueError(f"must be text, not {quoted(value)}")


def flag(value: Any) -> bool:
    """Return true or false."""
    word = "" if isinstance(value, dict | list) else str(value).strip().lower()
    if word not in _FLAGS:
        raise ValueError(f"must be true or false, not {quoted(value)}")
    return _FLAGS[word]


def sequence(value: Any) -> list[Any]:
    """Return a list. An empty YAML value is an empty one."""
    if not isinstance(value, list) and value != "":
        raise ValueError(f"must be a list, not {quoted(value)}")
    return value or []


def mapping(value: Any) -> dict[str, Any]:
    """Return a mapping. An empty YAML value is an empty one."""
    if not isinstance(value, dict) and value != "":
        raise ValueError(f"must be a mapping, not {quoted(value)}")
    return value or {}


def point(value: Any) -> Point:
    """Return a point given as [x, y] or {x, y}."""
    if isinstance(value, dict) and value.keys() == {"x", "y"}:
        value = [value["x"], value["y"]]
    if not isinstance(value, list) or len(value) != 2:
        too_many = isinstance(value, list) and len(value) > 2
        raise ValueError(f"must hold points [x, y]{_COMMA_ADVICE if too_many else ''}")
    return number(value[0]), number(value[1])


def each(convert: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """Return a converter for a list of what `convert` takes."""
    return lambda value: tuple(map(convert, sequence(value)))


def one_of(valid: Collection[str]) -> Callable[[Any], str]:
    """Return a converter that accepts these words, in any case."""
    by_folded = {word.lower(): word for word in valid}

    def convert(value: Any) -> str:
        word = text(value).strip()
        if word.lower() not in by_folded:
            raise ValueError(f"cannot be {quoted(value)}{suggestion(word, valid)}")
        return by_folded[word.lower()]

    return convert


def converted(value: Any, convert: Callable[[Any], T], where: str) -> T:
    """Return `convert(value)`, or raise a RoadmapError that starts with `where`."""
    try:
        return convert(value)
    except ValueError as error:
        raise RoadmapError(f"{where} {error}") from None


def strict(
    value: Any, where: str, schema: Mapping[str, Converter], required: Collection[str] = ()
) -> dict[str, Any]:
    """Return a mapping of our own formats, converted. An unknown key is an error."""
    result = {}
    for key, item in converted(value, mapping, where).items():
        convert = schema.get(key)
        if convert is None:
            raise RoadmapError(f"{where} has unknown key {quoted(key)}{suggestion(key, schema)}")
        if item is None or (convert is not text and item in _NULLS):
            continue
        try:
            result[key] = convert(item)
        except ValueError as error:
            raise RoadmapError(f"{where}: {key} {error}") from None
    for key in required:
        if key not in result:
            raise RoadmapError(f"{where} has no {key}")
    return result


class Fields:
    """A mapping in someone else's format, whose values are converted as they are asked for.

    `values` is the raw mapping, and `where` is what an error calls it. Unknown keys are ignored.
    """

    def __init__(self, value: Any, where: str) -> None:
        self.values = converted(value, mapping, where)
        self.where = where

    def has(self, key: str) -> bool:
        """Whether `key` has a value. Editors write null, "" or "None" for one that has not."""
        return self.values.get(key) not in (*_NULLS, "", "None")

    def need(self, key: str, convert: Callable[[Any], T]) -> T:
        """Return a value that must be there."""
        if self.values.get(key) in (None, ""):
            raise RoadmapError(f"{self.where} has no {key}")
        return converted(self.values[key], convert, f"{self.where}: {key}")

    def get(self, key: str, convert: Converter, default: Any = None) -> Any:
        """Return a value, or `default` if it is unset."""
        return self.need(key, convert) if self.has(key) else default

    def child(self, key: str) -> "Fields":
        """Return a nested mapping, empty if it is unset."""
        return Fields(self.get(key, mapping, {}), self.where)

    def children(self, key: str) -> Iterator["Fields"]:
        """Yield the mappings in a nested list."""
        for index, item in enumerate(self.get(key, sequence, [])):
            yield Fields(item, f"{self.where}, {key}[{index}]")

    def named(self, kind: str, key: str) -> str:
        """Return this element's id, and call it by that in later errors."""
        name = self.need(key, text)
        self.where = f"{kind} {quoted(name)}"
        return name
