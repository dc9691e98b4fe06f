"""Shows a fleet in RViz and Foxglove: its roadmap, its vehicles' bodies, and their allocated areas."""

import numpy as np
import shapely
from geometry_msgs.msg import Point
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.fleet.areas import footprint_at
from basp_planner.fleet.hosting import HostedFleetManager, VehicleView
from basp_planner.ros.clock import steady_clock
from basp_planner.ros.markers import (
    AMBER,
    GREEN,
    RED,
    new_marker,
    replacing_marker_array,
    roadmap_markers,
)
from basp_planner.ros.qos import LATCHED

_PERIOD = 0.25  # [s]
_BLUE = (0.15, 0.5, 0.9)
_WHITE = (1.0, 1.0, 1.0)
_BODY_LINE = 0.1  # [m] wide
_AREA_LINE = 0.04  # [m] wide
_LABEL_SIZE = 0.5  # [m], and its height above the floor
_OUTLINE_TOLERANCE = 0.03  # [m] by which a drawn outline may be off


class FleetMarkers:
    """Publishes `roadmap_markers` and `fleet_markers`, latched, and only while someone looks."""

    def __init__(self, node: Node, fleet: HostedFleetManager) -> None:
        self._fleet = fleet
        self._roadmap_publisher = node.create_publisher(MarkerArray, "roadmap_markers", LATCHED)
        self._fleet_publisher = node.create_publisher(MarkerArray, "fleet_markers", LATCHED)
        self._shown_restrictions: object = None  # a new roadmap has new ones too
        node.create_timer(_PERIOD, self._refresh, clock=steady_clock())

    def _refresh(self) -> None:
        roadmap, restrictions = self._fleet.roadmap_view()
        is_roadmap_stale = restrictions is not self._shown_restrictions
        if is_roadmap_stale and self._roadmap_publisher.get_subscription_count():
            self._shown_restrictions = restrictions
            markers = roadmap_markers(roadmap, restrictions)
            self._roadmap_publisher.publish(replacing_marker_array(markers))
        if self._fleet_publisher.get_subscription_count():
            vehicles = [vehicle for vehicle in self._fleet.vehicle_views() if vehicle.area]
            markers = _vehicle_markers(vehicles, roadmap.frame_id)
            self._fleet_publisher.publish(replacing_marker_array(markers))


def _vehicle_markers(vehicles: list[VehicleView], frame: str) -> list[Marker]:
    attached = [vehicle for vehicle in vehicles if vehicle.is_attached]
    detached = [vehicle for vehicle in vehicles if not vehicle.is_attached]
    lines = Marker.LINE_LIST
    return [
        new_marker(frame, "bodies", lines, _body_lines(attached), _BLUE, _BODY_LINE),
        new_marker(frame, "releases", lines, _area_lines(attached), GREEN, _AREA_LINE),
        new_marker(frame, "obstacles", lines, _body_lines(detached), RED, _BODY_LINE),
        new_marker(frame, "kept ground", lines, _area_lines(detached), AMBER, _AREA_LINE),
        *(_label(vehicle, number, frame) for number, vehicle in enumerate(vehicles)),
    ]


def _label(vehicle: VehicleView, number: int, frame: str) -> Marker:
    label = new_marker(frame, "ids", Marker.TEXT_VIEW_FACING, np.empty((0, 2)), _WHITE, _LABEL_SIZE)
    label.id = number
    label.text = vehicle.id
    label.pose.position = Point(x=float(vehicle.pose.x), y=float(vehicle.pose.y), z=_LABEL_SIZE)
    return label


def _body_lines(vehicles: list[VehicleView]) -> Array:
    return _line_ends(
        [footprint_at(v.vehicle_type, v.pose, is_bare=True).outline for v in vehicles]
    )


def _area_lines(vehicles: list[VehicleView]) -> Array:
    return _line_ends(
        [shapely.union_all([footprint.outline for footprint in v.area]) for v in vehicles]
    )


def _line_ends(shapes: list[shapely.Geometry]) -> Array:
    """Return the shapes' outlines as a LINE_LIST has them: two rows of x and y for each line."""
    polygons = shapely.get_parts(shapely.simplify(np.array(shapes, object), _OUTLINE_TOLERANCE))
    rings = (
        np.repeat(shapely.get_coordinates(ring), 2, axis=0)[1:-1]
        for ring in shapely.get_rings(polygons)
    )
    return np.vstack([np.empty((0, 2)), *rings])
