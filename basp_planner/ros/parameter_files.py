"""Find the parameters that a node was given, and that ROS would ignore in silence."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from basp_planner.errors import listing, suggestion

Sections = dict[str, list[str]]  # the names of the parameters under each key of a file


def ignored_parameters(
    arguments: Sequence[str], node: str, given: Collection[str], declared: Collection[str]
) -> list[str]:
    """Return warnings for the node with the full name `node`, started with `arguments`.

    `given` names the parameters that reached it, and `declared` those that it has.
    """
    warnings, shared = [], set()
    for flag, file in pairwise(arguments):
        if flag == "--params-file" and (sections := _read(file)) is not None:
            warnings += _missed(file, sections, node)
            for key, names in sections.items():
                if key.endswith("*") and _matches(key, node):  # these may be for other nodes
                    shared.update(names)
    return warnings + [
        f"unknown parameter {name!r} is ignored{suggestion(name, declared)}"
        for name in given
        if name not in declared and name not in shared
    ]


def _missed(file: str, sections: Sections, node: str) -> list[str]:
    """Warn if no key fits the node, or if all the keys that bear its name miss it."""
    name = node.rpartition("/")[2]
    way_out = f"key its parameters '/**/{name}', or '/**' for every node"
    if not any(_matches(key, node) for key in sections):
        keys = listing(sections) or "none"
        return [f"{file} sets nothing for {node}: its keys are {keys}; {way_out}"]
    meant = [key for key in sections if key.endswith(f"/{name}")]
    if meant and not any(_matches(key, node) for key in meant):
        return [f"{file}: what is under {listing(meant)} does not apply to {node}; {way_out}"]
    return []


def _matches(key: str, node: str) -> bool:
    """As in ROS, `*` stands for one part of a name, and `**` for any number."""
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    parts = (wildcards.get(part, re.escape(f"/{part}")) for part in key.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _read(file: str) -> Sections | None:
    """Return None for a file that cannot be read again, such as a pipe."""
    sections: Sections = {}
    try:
        if not Path(file).is_file():
            return None
        for keys in _leaves(yaml.compose(Path(file).read_bytes(), yaml.SafeLoader)):
            if "ros__parameters" in keys:
                split = keys.index("ros__parameters")
                node = "".join(f"/{key.strip('/')}" for key in keys[:split])
                sections.setdefault(node, []).append(".".join(keys[split + 1 :]))
    except (OSError, yaml.YAMLError):
        return None
    return sections


def _leaves(tree: Any) -> Iterator[list[str]]:
    """Yield the keys down to each value. ROS merges a repeated key, so these are not dicts."""
    if not isinstance(tree, yaml.MappingNode):
        yield []
        return
    for key, branch in tree.value:
        yield from ([str(key.value), *rest] for rest in _leaves(branch))
