"""Build the package anew, as a user does. That takes minutes, so it runs only on request."""

import os
import subprocess
import sys

import pytest

from support.shared import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("BASP_TEST_COLCON"), reason="BASP_TEST_COLCON=1 builds the package again"
)


@pytest.fixture(scope="module", params=["--symlink-install", ""], ids=["links", "copies"])
def workspace(tmp_path_factory, request):
    """Return a function that runs a shell command in a workspace with the package built."""
    folder = tmp_path_factory.mktemp("workspace")
    source = folder / "src" / "basp_planner"
    source.mkdir(parents=True)
    parts = [path for path in ROOT.iterdir() if not path.name.startswith(".")]
    subprocess.run(["cp", "-a", *parts, source], check=True)

    def run(command):
        return subprocess.run(["bash", "-c", command], cwd=folder, capture_output=True, text=True)

    built = run(f"colcon build {request.param} --cmake-args -DPython3_EXECUTABLE={sys.executable}")
    assert built.returncode == 0, built.stderr
    return run


def test_the_executables_of_an_install_run(workspace):
    prefix = "source install/local_setup.bash && install/basp_planner"
    assert workspace(f"{prefix}/bin/basp --help").returncode == 0
    assert not workspace("find -L install/basp_planner/lib/basp_planner ! -executable").stdout
    node = workspace(f"{prefix}/lib/basp_planner/roadmap_publisher --ros-args -p file:=absent")
    assert node.returncode == 2 and "absent: cannot be read" in node.stderr


def test_the_install_has_our_init_file_and_the_compiled_kernels(workspace):
    example = (
        "from basp_planner import Planner, load_roadmap, srv; "
        "print(Planner(load_roadmap('src/basp_planner/config/hall.yaml')).roadmap.frame_id)"
    )
    result = workspace(
        "source install/local_setup.bash && "
        f'XDG_CACHE_HOME=$PWD/cache {sys.executable} -c "{example}"'
    )
    assert (result.stdout, result.stderr) == ("map\n", "")


def test_colcon_test_runs_the_suite(workspace):
    chosen = "PYTEST_ADDOPTS='test/test_layers.py test/ros/test_parameter_files.py'"
    tested = workspace(
        f"{chosen} colcon test --return-code-on-test-failure --event-handlers console_direct+"
    )
    assert tested.returncode == 0 and " passed" in tested.stdout, tested.stdout
    assert "test_layers.py ." in tested.stdout and "skipped" not in tested.stdout
