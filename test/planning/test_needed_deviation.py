"""A corner that is too sharp to round is reported with the deviation that would do."""

import math
import re
from dataclasses import replace

import pytest

from basp_planner import NoRouteError, Planner, Pose
from basp_planner.planning.planner import graph_of
from basp_planner.planning.survey import survey
from support.build import corner, path_planner

CAR = {"turn_in_place": False, "max_reverse_speed": 0}


def advised(text):
    found = re.search(r"max_corner_deviation of ([\d.]+) m", text)
    return found and float(found[1])


def advice_for(planner, start="s", goal="g"):
    with pytest.raises(NoRouteError) as error:
        planner.plan(start, goal)
    return advised(str(error.value))


def with_deviation(planner, deviation):
    return Planner(planner.roadmap, replace(planner.vehicle, max_corner_deviation=deviation))


@pytest.mark.parametrize(
    ("degrees", "radius", "present"), [(90, 1.5, 0.05), (45, 4, 0), (120, 1, 0.1)]
)
@pytest.mark.parametrize("start", ["s", Pose(-8, 0, 0)])
def test_the_advised_deviation_gives_a_route_and_a_centimetre_less_does_not(
    degrees, radius, present, start
):
    planner = corner(degrees, min_turning_radius=radius, max_corner_deviation=present, **CAR)
    deviation = advice_for(planner, start)
    # No path does better than a circular arc, whose middle is this far from both lines.
    of_an_arc = radius * (1 - math.cos(math.radians(degrees) / 2))
    assert of_an_arc <= deviation <= 2.5 * of_an_arc
    assert with_deviation(planner, deviation).plan(start, "g").optimal
    assert advice_for(with_deviation(planner, round(deviation - 0.01, 2)), start) == deviation


def test_the_advice_is_for_the_sharpest_corner_on_the_way():
    planner = path_planner([(0, 0), (9, 0), (16, 4), (12, 11)], min_turning_radius=1, **CAR)
    assert with_deviation(planner, advice_for(planner)).plan("s", "g").optimal


def test_no_deviation_is_advised_where_the_edges_are_too_short_for_the_radius():
    planner = corner(90, leg=1, min_turning_radius=3, **CAR)
    assert advice_for(planner) is None


def test_the_survey_advises_the_same_deviation():
    planner = corner(90, min_turning_radius=1.5, **CAR)
    both_ways = [replace(edge, two_way=True) for edge in planner.roadmap.edges.values()]
    roadmap = type(planner.roadmap)(planner.roadmap.nodes.values(), both_ways)
    lines = survey(graph_of(Planner(roadmap, planner.vehicle)), planner.vehicle, roadmap)
    assert advised(lines[-1]) == advice_for(planner)
