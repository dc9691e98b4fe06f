"""Show a fleet in RViz and Foxglove: its roadmap, its bodies, and the ground that each has."""

import numpy as np
import shapely
from geometry_msgs.msg import Point
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.fleet.areas import footprint_at
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.ros.markers import AMBER, GREEN, RED, in_place_of_all, new_marker, roadmap_markers
from basp_planner.ros.runner import LATCHED

_PERIOD = 0.25  # [s]
_BLUE, _WHITE = (0.15, 0.5, 0.9), (1.0, 1.0, 1.0)
_COARSE = 0.03  # [m] by which a drawn outline may be off


class Markers:
    """Publishes both arrays latched, and only while someone looks."""

    def __init__(self, node: Node, control: ControlLoop) -> None:
        self._control = control
        self._roadmap = node.create_publisher(MarkerArray, "roadmap_markers", LATCHED)
        self._fleet = node.create_publisher(MarkerArray, "fleet_markers", LATCHED)
        self._shown: object = None
        node.create_timer(_PERIOD, self._refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _refresh(self) -> None:
        layout = self._control.layout
        if self._roadmap.get_subscription_count() and self._shown is not layout.restrictions:
            self._shown = layout.restrictions  # a new roadmap has new ones too
            self._roadmap.publish(
                in_place_of_all(roadmap_markers(layout.roadmap, layout.restrictions))
            )
        if self._fleet.get_subscription_count():
            units = [unit for unit in self._control.units if unit.area]
            self._fleet.publish(in_place_of_all(fleet_markers(units, layout.roadmap.frame_id)))


def fleet_markers(units: list[VehicleController], frame: str) -> list[Marker]:
    """Return the outlines of the driven vehicles and their releases, those of the others, and the ids."""
    markers = []
    for is_attached, names, colours in (
        (True, ("bodies", "releases"), (_BLUE, GREEN)),
        (False, ("obstacles", "kept ground"), (RED, AMBER)),
    ):
        own = [unit for unit in units if bool(unit.passage) == is_attached]
        bodies = [footprint_at(unit.vehicle, unit.pose, is_bare=True).outline for unit in own]
        areas = [shapely.union_all([patch.outline for patch in unit.area]) for unit in own]
        for name, shapes, colour, size in zip(
            names, (bodies, areas), colours, (0.1, 0.04), strict=True
        ):
            markers.append(new_marker(frame, name, Marker.LINE_LIST, _lines(shapes), colour, size))
    for index, unit in enumerate(units):
        label = new_marker(frame, "ids", Marker.TEXT_VIEW_FACING, np.empty((0, 2)), _WHITE, 0.5)
        label.id, label.text = index, unit.id
        label.pose.position = Point(x=float(unit.pose.x), y=float(unit.pose.y), z=0.5)
        markers.append(label)
    return markers


def _lines(shapes: list[shapely.Geometry]) -> Array:
    parts = shapely.get_parts(shapely.simplify(np.array(shapes, object), _COARSE))
    rings = (
        np.repeat(shapely.get_coordinates(ring), 2, axis=0)[1:-1]
        for ring in shapely.get_rings(parts)
    )
    return np.vstack([np.empty((0, 2)), *rings])
