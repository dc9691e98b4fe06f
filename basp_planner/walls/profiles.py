"""Go through a vehicle's load profiles, each with its own limits, body and admitted edges."""

from collections.abc import Iterator
from typing import NamedTuple

from basp_planner.graph.build import Graph, build_graph
from basp_planner.model.roadmap import Roadmap, roadmap_for_profile
from basp_planner.model.vehicle import Vehicle, in_profile, profile_names


class ProfileGraph(NamedTuple):
    """A vehicle in one load profile, with the roadmap and the graph that it then has."""

    name: str
    roadmap: Roadmap
    vehicle: Vehicle
    graph: Graph


def profile_graphs(roadmap: Roadmap, vehicle: Vehicle) -> Iterator[ProfileGraph]:
    """Yield the graph of each profile. They are built one at a time, as they can be large."""
    for name in profile_names(vehicle):
        admitted = roadmap_for_profile(roadmap, name)
        in_this_profile = in_profile(vehicle, name)
        yield ProfileGraph(name, admitted, in_this_profile, build_graph(admitted, in_this_profile))
