import pytest

from basp_planner import jit


def test_the_working_time_stands_still_while_a_kernel_compiles(monkeypatch):
    numba = pytest.importorskip("numba")
    clock = [100.0]
    monkeypatch.setattr(jit.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(jit, "_compiling", dict.fromkeys(jit._compiling, 0.0))
    with numba.core.compiler_lock.global_compiler_lock:
        clock[0] += 30
    clock[0] += 1
    assert jit.working_time() == 101
