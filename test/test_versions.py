import re
import runpy
import sys

import pytest

from basp_planner import versions
from support.shared import ROOT


def test_python_3_9_is_refused_with_the_least_version(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 9, 18))
    with pytest.raises(ImportError, match=r"needs Python 3\.10 or newer, and .* is 3\.9"):
        runpy.run_path(versions.__file__)


@pytest.mark.parametrize(
    ("found", "is_enough"), [("1.8.5.post1", False), ("2.0rc1", True), ("2.10.0", True)]
)
def test_versions_are_compared_as_numbers(monkeypatch, found, is_enough):
    monkeypatch.setattr("shapely.__version__", found)
    assert (versions.version_shortfall("shapely") == "") == is_enough


def test_pip_and_the_manual_state_the_least_versions_that_are_enforced():
    setup = (ROOT / "setup.py").read_text(encoding="utf-8")
    manual = (ROOT / "docs" / "installing.md").read_text(encoding="utf-8")
    for library, (major, minor) in versions.LEAST_VERSIONS.items():
        assert f'"{library}>={major}.{minor}"' in setup
        assert re.search(rf"\| {library} \| {major}\.{minor} \|", manual, re.IGNORECASE)
