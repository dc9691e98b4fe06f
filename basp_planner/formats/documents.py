"""Parse JSON, YAML and XML within fixed limits.

YAML scalars stay text, so that ids such as `001`, `no` and `1e3` are not retyped. The readers
convert each value where they know what it is. Only an action's parameters are typed here, as
only their quotes tell "1.5" from 1.5.
"""

import json
import re
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import yaml

from basp_planner.errors import RoadmapError, quoted
from basp_planner.formats.scalars import typed

MAX_DEPTH = 100
MAX_VALUES = 50_000_000  # in YAML
MAX_XML_ELEMENTS = 5_000_000
MAX_ALIASED_VALUES = 5_000_000

_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep, which is the limit"
_COMMA_ADVICE = "this looks like a decimal comma; write numbers with a point"
# Among an action's parameters, this stands for YAML's unquoted merge key. A quoted '<<' is a name.
_TYPED_MERGE = object()
# YAML can start with a bracket too, but its keys are seldom quoted.
_JSON_START = re.compile(r'[\[\s]*\{\s*"|\[\s*\[')
_COMMENT_OR_FENCE = re.compile(r"\s*(//|/\*[*\s]*[^*:/\s]|```)")  # but not ROS's key /**


def parse(text: str) -> Any:
    """Return the document: an XML element, or mappings, lists and scalars."""
    start = re.search(r"\S", text)
    if start is None:
        raise RoadmapError("the file is empty")
    if start[0] == "<":
        return _parse_xml(text[start.start() :])
    if _JSON_START.match(text, start.start()):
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
    """Return a JSON object, or raise RoadmapError if it gives one key two different values."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        for key, value in pairs:
            if mapping[key] is not value and mapping[key] != value:
                owner = f" in {quoted(mapping['id'])}" if "id" in mapping else ""
                raise RoadmapError(f"key {quoted(key)} is given twice{owner}")
    return mapping


def _parse_yaml(text: str) -> Any:
    if _COMMENT_OR_FENCE.match(text):
        raise RoadmapError("line 1 is a comment or a Markdown fence, which this format has not")
    if ":\N{NO-BREAK SPACE}" in text:  # as pasted from a web page
        text = re.sub(r"(?m)^([ -]*[\w.]+:)\N{NO-BREAK SPACE}", r"\1 ", text)
    builder = _YamlBuilder()
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            builder.feed(event)
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.line if error.problem_mark else 0
        lines_so_far = text.split("\n", index + 1)[: index + 1]
        shown = quoted(lines_so_far[-1])  # quoting reveals tabs and the like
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


class _OpenCollection(NamedTuple):
    """A YAML mapping or list whose end has not been reached yet."""

    start_event: Any
    siblings: list[Any]  # the items before it in the collection that holds it
    values_before: int  # how many values had been counted at its start


class _YamlBuilder:
    """A builder of plain data from the YAML parser's events, within the limits on depth and size.

    `items` holds the values of the innermost open collection, with a mapping's keys and values in
    turn. At the end it holds the documents. An alias counts at the size that it expands to.
    """

    def __init__(self) -> None:
        self.items: list[Any] = []
        self._open: list[_OpenCollection] = []  # the outermost first
        self._anchored_collections: dict[str, tuple[Any, int]] = {}  # each with its size
        self._anchored_scalars: dict[str, Any] = {}  # as events, since their place decides the type
        self._texts: dict[str, str] = {}  # one copy of each key and id
        self._value_count = 0
        self._aliased_count = 0
        self._typed_depth = 0  # how many of the open collections are, or lie in, parameters

    def feed(self, event: Any) -> None:
        """Take the parser's next event."""
        self._value_count += 1
        if isinstance(event, yaml.ScalarEvent):
            if event.anchor:
                self._anchored_scalars[event.anchor] = event
                self._anchored_collections.pop(event.anchor, None)
            self.items.append(self._scalar(event))
        elif isinstance(event, yaml.CollectionStartEvent):
            self._start_collection(event)
        elif isinstance(event, yaml.CollectionEndEvent):
            self._end_collection(event)
        elif isinstance(event, yaml.AliasEvent):
            self._expand_alias(event.anchor)
        if self._value_count > MAX_VALUES:
            raise RoadmapError(f"more than {MAX_VALUES:,} YAML values; use JSON at this size")

    def _start_collection(self, event: Any) -> None:
        if len(self._open) >= MAX_DEPTH:
            raise RoadmapError(_TOO_DEEP)
        if self._typed_depth or self._opens_parameters():
            self._typed_depth += 1
        self._open.append(_OpenCollection(event, self.items, self._value_count))
        self.items = []

    def _end_collection(self, event: Any) -> None:
        start_event, siblings, values_before = self._open.pop()
        value: Any = self.items
        if isinstance(event, yaml.MappingEndEvent):
            value = _mapping(self.items, start_event.start_mark.line + 1, self._typed_depth > 0)
        if self._typed_depth:
            self._typed_depth -= 1
        self.items = siblings
        self.items.append(value)
        if start_event.anchor:
            size = self._value_count - values_before
            self._anchored_collections[start_event.anchor] = value, size

    def _expand_alias(self, anchor: Any) -> None:
        if anchor in self._anchored_collections:
            value, size = self._anchored_collections[anchor]
        elif anchor in self._anchored_scalars:
            value = self._scalar(self._anchored_scalars[anchor])
            size = 1
        else:
            raise RoadmapError(f"alias *{anchor} names no finished anchor")
        self._value_count += size
        self._aliased_count += size
        if self._aliased_count > MAX_ALIASED_VALUES:
            raise RoadmapError(f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        self.items.append(value)

    def _opens_parameters(self) -> bool:
        """Whether the next value is the `parameters` of an item of `actions`."""
        if self.items[-1:] != ["parameters"] or len(self._open) < 2 or self._is_at_key():
            return False
        list_of_items = self._open[-2]
        return list_of_items.siblings[-1:] == ["actions"]

    def _is_at_key(self) -> bool:
        """Whether the next value is a key of a mapping."""
        in_mapping = isinstance(self._open[-1].start_event, yaml.MappingStartEvent)
        return in_mapping and len(self.items) % 2 == 0

    def _scalar(self, event: Any) -> Any:
        """Return a scalar as text, unless it is an unquoted value among an action's parameters."""
        if not self._typed_depth or not _is_unquoted(event):
            return self._texts.setdefault(event.value, event.value)
        if self._is_at_key():
            return _TYPED_MERGE if event.value == "<<" else event.value
        if not event.value:
            line = event.start_mark.line + 1
            key = str(self.items[-1]) if self.items else ""
            _refuse_typo(key, line)
            raise RoadmapError(f'line {line}: a parameter has no value; write "" for empty text')
        return typed(event.value)


def _is_unquoted(scalar_event: Any) -> bool:
    is_plain, _ = scalar_event.implicit
    return is_plain


def _refuse_typo(key: str, line: int) -> None:
    """Raise if a key that has no value is the trace of a typing error."""
    if re.fullmatch(r"\d+([eE][-+]?\d+)?", key):  # {x: 1,5} has a key "5"
        raise RoadmapError(f"line {line}: stray ',{key}'; {_COMMA_ADVICE}")
    if re.search(r"[:=]", key):
        raise RoadmapError(f"line {line}: {quoted(key)} needs a colon and a plain space")


def _mapping(items: list[Any], line: int, is_typed: bool) -> dict[str, Any]:
    """Return the mapping whose keys and values alternate in `items`, with its merges applied."""
    mapping: dict[Any, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) and key is not _TYPED_MERGE:
            raise RoadmapError(f"line {line}: a key must be text, not {quoted(key)}")
        if value == "" and not is_typed:
            _refuse_typo(str(key), line)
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


class _BoundedTreeBuilder(TreeBuilder):
    """A builder of XML elements without their namespaces, within the limits on depth and size."""

    depth = 0
    count = 0

    def start(self, tag: Any, attrs: Any) -> Element:
        self.depth += 1
        self.count += 1
        if self.depth > MAX_DEPTH:
            raise RoadmapError(_TOO_DEEP)
        if self.count > MAX_XML_ELEMENTS:
            raise RoadmapError(f"more than {MAX_XML_ELEMENTS:,} XML elements, which is the limit")
        return super().start(_without_namespace(tag), attrs)

    def end(self, tag: Any) -> Element:
        self.depth -= 1
        return super().end(_without_namespace(tag))


def _without_namespace(tag: str) -> str:
    _, _, name = tag.rpartition("}")
    return name


def _parse_xml(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    parser = DefusedXMLParser(target=_BoundedTreeBuilder())
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise RoadmapError("XML entity declarations are not allowed") from None
    except (ParseError, ValueError) as error:
        raise RoadmapError(f"invalid XML: {error}") from None
