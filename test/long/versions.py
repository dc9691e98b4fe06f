"""Run the library's tests with the Python and the libraries of Ubuntu 24.04, Jazzy's main platform.

Arguments go to pytest. Python 3.12 comes from conda-forge, by micromamba, where the system has none.
"""

import os
import shutil
import subprocess
import sys

from support.shared import ROOT

HOME = ROOT / ".dev" / "versions"
REQUIREMENTS = ROOT / "tools" / "ubuntu-24.04.txt"
PYTHON = HOME / "venv" / "bin" / "python"

# The ROS wheels are for another Python, so nothing of them may be on the path.
ROS_VARIABLES = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ROS_VARIABLES}

REPORT = """
import platform
from importlib.metadata import version
from basp_planner import jit

names = "numpy", "scipy", "shapely", "paho-mqtt", "coverage", "numba"
print("Python", platform.python_version(), *(f"{name} {version(name)}" for name in names), sep="  ")
raise SystemExit(jit.WHY_INTERPRETED or 0)
"""


def run(*command, **options):
    return subprocess.run(command, cwd=ROOT, env=ENVIRONMENT, **options).returncode


def python_3_12():
    """Return the system's Python 3.12 if it can make an environment, or else conda-forge's."""
    own = shutil.which("python3.12")
    if own and run(own, "-c", "import ensurepip", capture_output=True) == 0:
        return own
    prefix = HOME / "conda"
    if not (prefix / "bin" / "python").exists():
        if not shutil.which("micromamba"):
            sys.exit("this needs python3.12 with its venv module, or micromamba to fetch one")
        options = "--yes", "--quiet", "--prefix", prefix, "--channel", "conda-forge"
        run("micromamba", "create", *options, "python=3.12", check=True)
    return prefix / "bin" / "python"


def set_up():
    """Make the environment, unless it was made from the present requirements."""
    installed = HOME / "venv" / REQUIREMENTS.name
    if installed.exists() and installed.read_text() == REQUIREMENTS.read_text():
        return
    run(python_3_12(), "-m", "venv", "--clear", HOME / "venv", check=True)
    run(PYTHON, "-m", "pip", "install", "--quiet", "-r", REQUIREMENTS, check=True)
    shutil.copy(REQUIREMENTS, installed)


if __name__ == "__main__":
    set_up()
    sys.exit(run(PYTHON, "-c", REPORT) or run(PYTHON, "-m", "pytest", *sys.argv[1:]))
