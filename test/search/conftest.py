"""Fixtures for the tests of the search."""

import pytest

from basp_planner.search import customization, elimination


@pytest.fixture(params=["hierarchy", "customized", "landmarks"])
def heuristic(request, monkeypatch):
    """Make the planners of a test use each kind of heuristic in turn."""
    if request.param == "customized":
        monkeypatch.setattr(customization, "_LEAST_ARCS", 0)
    if request.param == "landmarks":
        monkeypatch.setattr(elimination, "MOST_ARCS", 0)
