"""Projecting a point onto the arcs of a graph."""

import cmath

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from basp_planner.graph.projection import ArcProjector, ProjectionQuery
from basp_planner.planning.planner import graph_of
from support.build import corner


@given(st.floats(0.42, 0.58), st.floats(-0.05, 0.05))
def test_a_point_beside_a_route_is_projected_onto_the_point_abeam(share, aside):
    planner = corner(90, max_corner_deviation=0.5)
    route = planner.plan("s", "g")
    path = route.sample(share * route.duration)
    on_route = complex(path.x[1], path.y[1])
    projections = ArcProjector(graph_of(planner).chain).near(
        ProjectionQuery(on_route + cmath.rect(aside, path.yaw[1]) * 1j, 0.1)
    )
    assert min(abs(projections["x"] + 1j * projections["y"] - on_route)) < 1e-6


def test_far_from_every_arc_the_nearest_projection_is_still_found():
    (nearest,) = ArcProjector(graph_of(corner(90)).chain).near(ProjectionQuery(-12 - 7j, 1.0))
    assert (nearest["x"], nearest["y"], nearest["distance"]) == approx((-12, 0, 7))
