"""Recognise the files that are easily taken for a roadmap, and say what to load instead.

`files` asks about a file's bytes, and `load` about its parsed document, before any reader sees it.
"""

from typing import Any
from xml.etree.ElementTree import Element

_REDRAW = "write its nodes and edges in the native format"
_SITE = "an Open-RMF site file", "export its nav graph from the site editor, and load that"
_VEHICLE = "give it as the vehicle, and a layout as the roadmap"

# The keys at the root of a JSON or YAML file: what it is, and the way out.
_BY_KEYS = {
    ("format_version", "levels"): _SITE,
    ("format_version", "navigation"): _SITE,
    ("image", "resolution"): (
        "an occupancy grid's map file",
        "it has no lanes, so draw a route graph on it, as with Nav2's route tool, and load that. "
        "To check a roadmap against it, give it to basp check as --map",
    ),
    ("orderId", "nodes"): ("a VDA 5050 message", "load the layout that it was made from, as LIF"),
    ("directed", "nodes"): ("a node-link graph, as NetworkX writes", _REDRAW),
    ("type", "arcs", "objects"): ("TopoJSON", "save it as the GeoJSON of a Nav2 route graph"),
    ("type", "geometry"): ("one GeoJSON feature", "a Nav2 route graph is a FeatureCollection"),
    ("type", "coordinates"): ("one GeoJSON geometry", "a Nav2 route graph is a FeatureCollection"),
}
# The tag at the root of an XML file.
_BY_TAG = {
    "osm": "an OpenStreetMap or Lanelet2 map",
    "OpenDRIVE": "an OpenDRIVE road network",
    "graphml": "a GraphML graph",
    "kml": "a KML map",
    "svg": "an SVG drawing",
    "sdf": "a Gazebo world or model",
    "robot": "a URDF robot description",
}
# The first bytes of a binary file.
_BY_START = {
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"P5\n": "an image",
    b"%PDF": "a PDF document",
    b"PK\x03\x04": "a ZIP archive or an office document",
    b"\x1f\x8b": "a gzip archive",
    b"SQLite format 3": "a database, such as a GeoPackage",
    b"\x00\x00\x27\x0a": "a shapefile",
}


# A document with any of these keys is meant for one of our readers, whatever else it has.
_KEYS_OF_READERS = "format", "features", "layouts", "origins", "building_name"


def binary_kind(data: bytes) -> str:
    """Return what a file is by its first bytes, or "" if it may be text."""
    return next((kind for start, kind in _BY_START.items() if data.startswith(start)), "")


def why_foreign(document: Any) -> str:
    """Return the error for a parsed document of a format that no reader takes, or ""."""
    found = _identify(document)
    if found is None:
        return ""
    kind, advice = found
    return f"this is {kind}, which is not read as a roadmap; {advice}"


def _identify(document: Any) -> tuple[str, str] | None:
    """Return what kind of file this is and the way out, or None if it may be a roadmap."""
    if isinstance(document, Element):
        return (_BY_TAG[document.tag], _REDRAW) if document.tag in _BY_TAG else None
    if not isinstance(document, dict) or not document.keys().isdisjoint(_KEYS_OF_READERS):
        return None
    levels = document.get("levels")
    if isinstance(levels, dict) and any(_has(level, "vertices") for level in levels.values()):
        return None
    if any(_has(section, "ros__parameters") for section in document.values()):
        return "a ROS parameter file", _VEHICLE
    if "max_speed" in document and document.keys().isdisjoint(("nodes", "levels")):
        return "a vehicle file", _VEHICLE
    for keys, found in _BY_KEYS.items():
        if all(key in document for key in keys):
            return found
    return None


def _has(value: Any, key: str) -> bool:
    return isinstance(value, dict) and key in value
