import json
import os
import shutil
import subprocess
import sys

import numpy as np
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
from basp_planner.graph.turning import shortest_turn
print(shortest_turn(Vehicle(), 7.0, 0))
"""


def run_python(code, folder, **environment):
    """Run code in a new process, with `folder` first on the path."""
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
        check=True,
    )


def test_a_cold_compile_says_so_and_needs_no_writable_folder(tmp_path):
    pytest.importorskip("numba")
    package = tmp_path / "basp_planner"
    shutil.copytree(ROOT / "basp_planner", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in filter(os.path.isdir, [package, *package.glob("*/")]):
        (folder / "__pycache__").touch()  # a file in its place, which stops root too
    blocked = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(package / "__pycache__"))
    result = run_python(TURN, tmp_path, PYTHONPATH="", **blocked)
    assert "compiling" in result.stderr and "NUMBA_CACHE_DIR" in result.stderr
    assert float(result.stdout) == pytest.approx(7 - 6.283185307)


@pytest.mark.parametrize(
    ("numba_source", "cause", "cure"),
    [
        ("import absent_module", "No module named 'absent_module'", "numba"),
        ("__version__ = '0.55.1'", "numba 0.58 or newer, and this is 0.55.1", "numba"),
        ("raise AttributeError('coverage.types has no Tracer')", "AttributeError", "coverage"),
    ],
)
def test_a_numba_that_cannot_be_used_gives_one_warning_with_the_cure(
    tmp_path, numba_source, cause, cure
):
    (tmp_path / "numba.py").write_text(numba_source)
    result = run_python(TURN * 2, tmp_path)
    (warning,) = result.stderr.splitlines()
    assert "interpreted" in warning and cause in warning
    assert f"-m pip install --upgrade '{cure}" in warning
    assert list(map(float, result.stdout.split())) == pytest.approx([7 - 6.283185307] * 2)


SHIFT = """
import json
from basp_planner import simulate_fleet
from support.fleets import lane, scenario

trace = []
shift = simulate_fleet(
    scenario(lane(9, 3, 3), ["0", "9"], ["9,0", "0,9"], ["0", "9", "bay"], max_speed=1.0),
    period=0.5,
    on_sample=lambda snapshot: trace.append([snapshot.t, *snapshot.x, *snapshot.y]),
)
assert not any(outcome.error for outcome in shift.tasks.values())
print(json.dumps(trace))
"""


def test_a_shift_without_numba_is_the_same_as_with_it(capsys):
    exec(SHIFT, {})
    compiled = json.loads(capsys.readouterr().out)
    interpreted = json.loads(run_python(SHIFT, ROOT / "test", NUMBA_DISABLE_JIT="1").stdout)
    assert len(compiled) > 20
    np.testing.assert_allclose(interpreted, compiled, rtol=0, atol=1e-9)
