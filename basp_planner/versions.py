"""The least versions of Python and of the libraries, and what to tell a user who is below them.

pip enforces these, but rosdep installs whatever the system has. The package imports this module
first, so it must run on any Python 3 that a ROS 2 comes with.
"""

import re
import sys
from importlib import import_module

LEAST_PYTHON = (3, 10)
LEAST_VERSIONS = {"numba": (0, 58), "numpy": (1, 22), "scipy": (1, 8), "shapely": (2, 0)}


class VersionError(ImportError):
    """Python or a library is too old. The message has the cure, and needs no traceback."""


def require(library: str) -> None:
    """Import a library, and raise VersionError if it is too old."""
    if shortfall := version_shortfall(library):
        requirement = f"{library}>={_dotted(LEAST_VERSIONS[library])}"
        raise VersionError(f"{shortfall}. Install it with: {_pip_command(requirement)}")


def version_shortfall(library: str) -> str:
    """Import a library, and return a sentence if it is too old, or else ""."""
    found = import_module(library).__version__
    least = LEAST_VERSIONS[library]
    if tuple(map(int, re.findall(r"\d+", found)[:2])) >= least:
        return ""
    return f"basp_planner needs {library} {_dotted(least)} or newer, and this is {found}"


def numba_cure(error: Exception) -> str:
    """Return the command that mends an error which importing Numba raised."""
    if "coverage" in str(error):  # from 0.61 on, Numba fails beside Ubuntu 24.04's coverage 7.4
        return _pip_command("coverage")
    has_numpy_1 = import_module("numpy").__version__.startswith("1.")  # as Ubuntu 24.04 does
    return _pip_command("numba==0.60.*" if has_numpy_1 else "numba")


def _pip_command(requirement: str) -> str:
    """ROS's messages are compiled against the system's NumPy, so pip must keep its major version."""
    major = int(import_module("numpy").__version__.partition(".")[0])
    return f"{sys.executable} -m pip install --upgrade '{requirement}' 'numpy<{major + 1}'"


def _dotted(version: "tuple[int, ...]") -> str:
    return ".".join(map(str, version))


if sys.version_info < LEAST_PYTHON:
    raise VersionError(
        f"basp_planner needs Python {_dotted(LEAST_PYTHON)} or newer, "
        f"and {sys.executable} is {_dotted(sys.version_info[:2])}"
    )
require("numpy")
require("scipy")
