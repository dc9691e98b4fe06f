"""Typed access to what a vehicle sends. Whatever is malformed raises ValueError."""

import json
from collections.abc import Iterator
from typing import Any, TypeVar

from basp_planner.errors import quoted

T = TypeVar("T")
MAX_BYTES = 8 * 2**20
_LONGEST_TEXT = 300
_LARGEST_NUMBER = 1e12


class JsonObject:
    """A JSON object. A key that is absent or null has its default."""

    def __init__(self, values: Any, name: str) -> None:
        if not isinstance(values, dict):
            raise ValueError(f"{name} must be an object, not {quoted(values)}")
        self._values = values

    @staticmethod
    def of(payload: bytes) -> "JsonObject":
        """Return the object in a message."""
        if len(payload) > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES // 2**20} MiB")
        try:
            return JsonObject(json.loads(payload), "it")
        except RecursionError:
            raise ValueError("it is nested too deeply") from None

    def has(self, key: str) -> bool:
        """Whether `key` is set."""
        return self._values.get(key) is not None

    def first_of(self, *keys: str) -> str:
        """Return the one of a field's names, in the protocol's versions, that is set."""
        return next(filter(self.has, keys), keys[0])

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        """Return text, a flag, a list or a number. With no `default` it must be there."""
        value: Any = self._values.get(key)
        if value is None and default is not None:
            return default
        if kind in (int, float) and type(value) in (int, float):
            if abs(value) <= _LARGEST_NUMBER and (kind is float or value == int(value)):
                return kind(value)  # type: ignore[call-arg]
        elif type(value) is kind:
            return value
        raise ValueError(
            f"{key} cannot be {quoted(value)}" if self.has(key) else f"it has no {key}"
        )

    def text(self, key: str) -> str:
        """Return any value as text that can be shown."""
        value = self._values.get(key)
        return printable(
            value if isinstance(value, str) else "" if value is None else quoted(value)
        )

    def child(self, *keys: str) -> "JsonObject":
        """Return a nested object, empty if it is unset."""
        key = self.first_of(*keys)
        return JsonObject(self._values[key] if self.has(key) else {}, key)

    def children(self, *keys: str) -> Iterator["JsonObject"]:
        """Yield the objects in a nested list."""
        key = self.first_of(*keys)
        return (JsonObject(item, f"an item of {key}") for item in self.get(key, list, []))


def printable(text: str) -> str:
    """Return a vehicle's text, cut short, without what a ROS message or a log cannot hold."""
    return "".join(c if c.isprintable() else "?" for c in text[:_LONGEST_TEXT])
