"""Each `load` stands for a new process: it makes a module from source, with new dispatchers."""

import sys
from collections import namedtuple
from types import ModuleType

import pytest

import basp_planner
from basp_planner import jit

if not jit.COMPILED:
    pytest.skip(jit.WHY_INTERPRETED, allow_module_level=True)

from basp_planner import kernel_cache

SOURCE = """
from basp_planner.jit import inline, kernel

GAIN = 2.0

@inline
def scaled(x):
    return GAIN * x

@kernel
def answer(x):
    return scaled(x) + 1

@kernel
def first(pair):
    return pair.left
"""

Pair = namedtuple("Pair", "left right")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The user's cache, which is empty."""
    monkeypatch.setattr(kernel_cache, "_user_folders", lambda: [tmp_path / "user"])
    kernel_cache.writable_folder.cache_clear()
    yield tmp_path / "user"
    kernel_cache.writable_folder.cache_clear()


@pytest.fixture
def load(folder, monkeypatch):
    def load(source=SOURCE, path="here.py"):
        module = ModuleType("basp_planner.sample")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, path, "exec"), vars(module))
        return module

    return load


def was_compiled(kernel):
    return bool(kernel.stats.cache_misses)


def test_a_kernel_is_reused_from_another_path_and_after_an_edit_beside_it(load):
    assert load().answer(3.0) == 7
    answer = load(f"# a comment\nOTHER = 5\n{SOURCE}", "elsewhere.py").answer
    assert answer(3.0) == 7 and not was_compiled(answer)


@pytest.mark.parametrize(
    ("old", "new", "result"), [("2.0", "3.0", 10), ("GAIN * x", "GAIN + x", 6), ("+ 1", "+ 2", 8)]
)
def test_a_change_to_anything_that_a_kernel_uses_takes_effect(load, old, new, result):
    assert load().answer(3.0) == 7
    assert load(SOURCE.replace(old, new)).answer(3.0) == result


def test_a_change_to_the_fields_of_an_argument_takes_effect(load, monkeypatch):
    assert load().first(Pair(1.0, 2.0)) == 1
    monkeypatch.setitem(globals(), "Pair", namedtuple("Pair", "right left"))
    assert load().first(Pair(1.0, 2.0)) == 2


def test_a_damaged_file_is_compiled_again_and_mended(load, folder):
    load().answer(3.0)
    (file,) = folder.iterdir()
    good = file.read_bytes()
    middle = len(good) // 2
    for damaged in (b"", good[:middle], good[:middle] + bytes(len(good) - middle)):
        file.write_bytes(damaged)
        answer = load().answer
        assert answer(3.0) == 7 and was_compiled(answer)
    answer = load().answer
    assert answer(3.0) == 7 and not was_compiled(answer)


def test_a_cache_that_cannot_be_written_any_more_does_no_harm(load, folder):
    kernel_cache.writable_folder().rmdir()
    assert load().answer(3.0) == 7


def test_exported_kernels_serve_another_user_from_a_moved_install(
    load, folder, tmp_path, monkeypatch
):
    built = tmp_path / "built" / kernel_cache.BUILT_AHEAD
    kernel_cache.export_kernels(lambda: load(SOURCE.replace("2.0", "3.0")).answer(3.0), built)
    load().answer(3.0)  # so that the next export finds it compiled, as a second build does
    assert kernel_cache.export_kernels(lambda: load().answer(3.0), built) == 1
    assert len(list(built.iterdir())) == 1

    folder.rename(tmp_path / "not_theirs")
    moved = built.parent.rename(tmp_path / "moved")
    monkeypatch.setattr(basp_planner, "__path__", [*basp_planner.__path__, str(moved)])
    answer = load().answer
    assert answer(3.0) == 7 and not was_compiled(answer)
