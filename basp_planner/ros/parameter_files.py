"""Find the parameters that were meant for a node, and that ROS would ignore in silence.

A parameter file has a section for each node key, such as `/agv1/basp_planner` or `/**`. ROS applies
a section only if its key matches the node's full name, and drops a parameter that the node does not
declare. Either mistake could leave a vehicle with the default limits, so the files are read again
here, to warn of it.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from basp_planner.errors import listing, suggestion

Sections = dict[str, list[str]]  # the names of the parameters under each node key of a file

# As in ROS, `*` stands for one part of a name, and `**` for any number of parts.
_WILDCARD_PATTERNS = {"*": r"/\w+", "**": r"(/\w+)*"}


def ignored_parameters(
    arguments: Sequence[str], full_name: str, given: Collection[str], declared: Collection[str]
) -> list[str]:
    """Return the warnings for the node `full_name`, which has this command line.

    `given` names the parameters that reached the node, and `declared` those that it has.
    """
    warnings = []
    for_all_nodes: set[str] = set()  # these may be meant for another node, so they get no warning
    for file in (value for flag, value in pairwise(arguments) if flag == "--params-file"):
        sections = _read_sections(file)
        if sections is None:
            continue
        if warning := _unmatched_key_warning(file, sections, full_name):
            warnings.append(warning)
        for key, names in sections.items():
            if key.endswith("*") and _key_matches(key, full_name):
                for_all_nodes.update(names)
    for name in given:
        if name not in declared and name not in for_all_nodes:
            warnings.append(f"unknown parameter {name!r} is ignored{suggestion(name, declared)}")
    return warnings


def _unmatched_key_warning(file: str, sections: Sections, full_name: str) -> str:
    """Return a warning if no key matches the node, or none of those that end in its name."""
    _, _, node_name = full_name.rpartition("/")
    way_out = f"key its parameters '/**/{node_name}', or '/**' for every node"
    if not any(_key_matches(key, full_name) for key in sections):
        keys = listing(sections) or "none"
        return f"{file} sets nothing for {full_name}: its keys are {keys}; {way_out}"
    own_keys = [key for key in sections if key.endswith(f"/{node_name}")]
    if own_keys and not any(_key_matches(key, full_name) for key in own_keys):
        return f"{file}: what is under {listing(own_keys)} does not apply to {full_name}; {way_out}"
    return ""


def _key_matches(key: str, full_name: str) -> bool:
    parts = key.removeprefix("/").split("/")
    pattern = "".join(_WILDCARD_PATTERNS.get(part, re.escape(f"/{part}")) for part in parts)
    return re.fullmatch(pattern, full_name) is not None


def _read_sections(file: str) -> Sections | None:
    """Return a file's sections, or None if it cannot be read a second time, as a pipe cannot."""
    try:
        if not Path(file).is_file():
            return None
        # ROS merges the values of a repeated key. Loading the file as dicts would lose some.
        tree = yaml.compose(Path(file).read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError):
        return None
    sections: Sections = {}
    for keys in _key_paths(tree):
        if "ros__parameters" in keys:
            divider = keys.index("ros__parameters")
            node_key = "".join(f"/{key.strip('/')}" for key in keys[:divider])
            parameter = ".".join(keys[divider + 1 :])
            sections.setdefault(node_key, []).append(parameter)
    return sections


def _key_paths(tree: Any) -> Iterator[list[str]]:
    """Yield, for each value in a YAML tree, the keys that lead down to it."""
    if not isinstance(tree, yaml.MappingNode):
        yield []
        return
    for key, branch in tree.value:
        for lower_keys in _key_paths(branch):
            yield [str(key.value), *lower_keys]
