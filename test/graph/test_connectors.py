"""The narrower roundings that are made for a start or goal near a corner."""

import numpy as np
from pytest import approx

from basp_planner.graph import connectors
from basp_planner.planning.planner import graph_of
from support.build import corner


def test_a_corners_candidates_start_at_twelve_distances_for_each_halving():
    ends, chain = graph_of(corner(90, max_corner_deviation=0.5)).connectors.candidates_of(0)
    # The corner is at the origin, and is approached along the x axis.
    first_shapes = chain.shapes[chain.arcs["first_shape"][ends["connector"]]]
    trims = -first_shapes["x"]
    assert len(trims) == 7 * 12
    assert np.log2(trims) * 12 == approx(np.round(np.log2(trims) * 12))
    assert trims[:-12] / trims[12:] == approx(2)


def test_a_long_list_of_candidates_is_written_in_one_pass(monkeypatch):
    builder = graph_of(corner(90, max_corner_deviation=0.5)).connectors
    kernel = connectors.write_connector_ends
    calls = []

    def counted(*arguments):
        calls.append(arguments)
        return kernel(*arguments)

    monkeypatch.setattr(connectors, "write_connector_ends", counted)
    assert len(builder.candidates_of(0).ends) > 48
    assert len(calls) == 1
