"""Parse JSON, YAML and XML within fixed limits.

YAML scalars stay text, so that ids such as `001`, `no` and `1e3` are not retyped. The readers
convert each value where they know what it is. Only an action's parameters are typed here, as
only their quotes tell "1.5" from 1.5.
"""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import yaml

from basp_planner.errors import RoadmapError, quoted
from basp_planner.formats.scalars import typed

MAX_DEPTH = 100
MAX_VALUES = 50_000_000  # YAML values, or XML elements
MAX_ALIASED_VALUES = 5_000_000

_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep, which is the limit"
_COMMA_ADVICE = "this looks like a decimal comma; write numbers with a point"
_TYPED_MERGE = object()  # an unquoted '<<' among typed values, where a quoted one is a key


def parse(text: str) -> Any:
    """Return the document: an XML element, or mappings, lists and scalars."""
    start = re.search(r"\S", text)
    if start is None:
        raise RoadmapError("the file is empty")
    if start[0] == "<":
        return _parse_xml(text[start.start() :])
    if re.compile(r'[\[\s]*\{\s*"|\[\s*\[').match(text, start.start()):
        return _parse_json(text)
    return _parse_yaml(text)


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except RecursionError:
        raise RoadmapError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        comma = re.fullmatch(r"\d,\d", text[max(error.pos - 2, 0) : error.pos + 1])
        reason = _COMMA_ADVICE if comma else error.msg
        raise RoadmapError(
            f"invalid JSON at line {error.lineno}, column {error.colno}: {reason}"
        ) from None
    except ValueError:
        raise RoadmapError("invalid JSON: a number has too many digits") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        for key, value in pairs:
            if mapping[key] is not value and mapping[key] != value:
                owner = f" in {quoted(mapping['id'])}" if "id" in mapping else ""
                raise RoadmapError(f"key {quoted(key)} is given twice{owner}")
    return mapping


def _parse_yaml(text: str) -> Any:
    if re.match(r"\s*(//|/\*[*\s]*[^*:/\s]|```)", text):
        raise RoadmapError("line 1 is a comment or a Markdown fence, which this format has not")
    if ":\N{NO-BREAK SPACE}" in text:  # as pasted from a web page
        text = re.sub(r"(?m)^([ -]*[\w.]+:)\N{NO-BREAK SPACE}", r"\1 ", text)
    builder = _YamlBuilder()
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            builder.feed(event)
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.line if error.problem_mark else 0
        shown = quoted(text.split("\n", index + 1)[: index + 1][-1])  # reveals tabs and the like
        context = f" {error.context}" if error.context else ""
        raise RoadmapError(
            f"invalid YAML at line {index + 1}, {shown}: {error.problem}{context}"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise RoadmapError(f"not a text file: {str(error).splitlines()[0]}") from None
    documents = [document for document in builder.items if document != ""]
    if len(documents) != 1:
        raise RoadmapError(f"the file holds {len(documents)} YAML documents, not one")
    return documents[0]


class _YamlBuilder:
    """Builds plain data from parser events, counting each alias at its expanded size."""

    def __init__(self) -> None:
        self.items: list[Any] = []
        self._open: list[tuple[Any, list[Any], int]] = []  # start event, siblings, values before
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._texts: dict[str, str] = {}  # one copy of each key and id
        self._scalars: dict[str, Any] = {}  # the events of those with an anchor
        self._values = self._aliased = 0
        self._typed_depth = 0  # how many of the open collections are, or lie in, parameters

    def feed(self, event: Any) -> None:
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            if event.anchor:
                self._scalars[event.anchor] = event
                self._anchors.pop(event.anchor, None)
            self.items.append(self._scalar(event))
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= MAX_DEPTH:
                raise RoadmapError(_TOO_DEEP)
            if self._typed_depth or self._opens_parameters():
                self._typed_depth += 1
            self._open.append((event, self.items, self._values))
            self.items = []
        elif isinstance(event, yaml.CollectionEndEvent):
            items = self.items
            start, self.items, before = self._open.pop()
            value: Any = items
            if isinstance(event, yaml.MappingEndEvent):
                value = _mapping(items, start.start_mark.line + 1, self._typed_depth > 0)
            self._typed_depth = max(self._typed_depth - 1, 0)
            self.items.append(value)
            if start.anchor:
                self._anchors[start.anchor] = value, self._values - before
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor in self._anchors:
                value, size = self._anchors[event.anchor]
            elif event.anchor in self._scalars:
                value, size = self._scalar(self._scalars[event.anchor]), 1
            else:
                raise RoadmapError(f"alias *{event.anchor} names no finished anchor")
            self._values += size
            self._aliased += size
            if self._aliased > MAX_ALIASED_VALUES:
                raise RoadmapError(f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
            self.items.append(value)
        if self._values > MAX_VALUES:
            raise RoadmapError(f"more than {MAX_VALUES:,} YAML values; use JSON at this size")

    def _opens_parameters(self) -> bool:
        """Whether the next value is the `parameters` of an item of `actions`."""
        if self.items[-1:] != ["parameters"] or len(self._open) < 2 or self._is_at_key():
            return False
        return self._open[-2][1][-1:] == ["actions"]

    def _is_at_key(self) -> bool:
        return isinstance(self._open[-1][0], yaml.MappingStartEvent) and len(self.items) % 2 == 0

    def _scalar(self, event: Any) -> Any:
        if not self._typed_depth or not event.implicit[0]:
            return self._texts.setdefault(event.value, event.value)
        if self._is_at_key():
            return _TYPED_MERGE if event.value == "<<" else event.value
        if not event.value:
            line, key = event.start_mark.line + 1, str(self.items[-1]) if self.items else ""
            _refuse_slip(key, line)
            raise RoadmapError(f'line {line}: a parameter has no value; write "" for empty text')
        return typed(event.value)


def _refuse_slip(key: str, line: int) -> None:
    """Raise if a key that has no value is the trace of a typing error."""
    if re.fullmatch(r"\d+([eE][-+]?\d+)?", key):  # {x: 1,5} has a key "5"
        raise RoadmapError(f"line {line}: stray ',{key}'; {_COMMA_ADVICE}")
    if re.search(r"[:=]", key):
        raise RoadmapError(f"line {line}: {quoted(key)} needs a colon and a plain space")


def _mapping(items: list[Any], line: int, is_typed: bool) -> dict[str, Any]:
    mapping: dict[Any, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) and key is not _TYPED_MERGE:
            raise RoadmapError(f"line {line}: a key must be text, not {quoted(key)}")
        if value == "" and not is_typed:
            _refuse_slip(str(key), line)
        if key in mapping:
            shown = "<<" if key is _TYPED_MERGE else key
            raise RoadmapError(f"line {line}: key {quoted(shown)} is given twice")
        mapping[key] = value
    merged = mapping.pop(_TYPED_MERGE if is_typed else "<<", [])
    for source in merged if isinstance(merged, list) else [merged]:
        if not isinstance(source, dict):
            raise RoadmapError(f"line {line}: '<<' merges mappings, not {quoted(source)}")
        for key, value in source.items():
            mapping.setdefault(key, value)
    return mapping


class _BoundedTree(TreeBuilder):
    """Builds elements, without their namespaces."""

    depth = count = 0

    def start(self, tag: Any, attrs: Any) -> Element:
        self.depth += 1
        self.count += 1
        if self.depth > MAX_DEPTH:
            raise RoadmapError(_TOO_DEEP)
        if self.count > MAX_VALUES // 10:
            raise RoadmapError(f"more than {MAX_VALUES // 10:,} XML elements, which is the limit")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: Any) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def _parse_xml(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    parser = DefusedXMLParser(target=_BoundedTree())
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise RoadmapError("XML entity declarations are not allowed") from None
    except (ParseError, ValueError) as error:
        raise RoadmapError(f"invalid XML: {error}") from None
