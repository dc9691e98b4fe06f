import os
import shutil
import subprocess
import sys

import pytest

from basp_planner import jit
from support.shared import ROOT


def test_the_working_time_stands_still_while_a_kernel_compiles(monkeypatch):
    numba = pytest.importorskip("numba")
    clock = [100.0]
    monkeypatch.setattr(jit.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(jit, "_compiling", dict.fromkeys(jit._compiling, 0.0))
    with numba.core.compiler_lock.global_compiler_lock:
        clock[0] += 30
    clock[0] += 1
    assert jit.working_time() == 101


TURN = """
from basp_planner import Vehicle
from basp_planner.graph.turning import rotation
print(rotation(Vehicle(), 7.0, 0))
"""


def test_a_cold_compile_says_so_and_needs_no_writable_folder(tmp_path):
    pytest.importorskip("numba")
    package = tmp_path / "basp_planner"
    shutil.copytree(ROOT / "basp_planner", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in filter(os.path.isdir, [package, *package.glob("*/")]):
        (folder / "__pycache__").touch()  # a file in its place, which stops root too
    blocked = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(package / "__pycache__"))
    result = subprocess.run(
        [sys.executable, "-c", TURN],
        cwd=tmp_path,
        env=os.environ | blocked,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "compiling" in result.stderr and "NUMBA_CACHE_DIR" in result.stderr
    assert float(result.stdout) == pytest.approx(7 - 6.283185307)
