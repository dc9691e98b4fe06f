import re
import subprocess
import sys

import pytest

from basp_planner import jit
from support.shared import ROOT

# A new process, as this one has the kernels of other tests.
EXPORT = """
import pathlib, sys
from basp_planner.cli.precompile import run_every_kernel
from basp_planner.kernel_cache import export_kernels
export_kernels(run_every_kernel, pathlib.Path(sys.argv[1]))
"""


@pytest.mark.skipif(not jit.COMPILED, reason=jit.WHY_INTERPRETED)
def test_the_build_compiles_every_kernel_in_the_source(tmp_path):
    subprocess.run([sys.executable, "-c", EXPORT, tmp_path], cwd=ROOT, check=True)
    source = "".join(file.read_text("utf-8") for file in (ROOT / "basp_planner").rglob("*.py"))
    declared = re.findall(r"^@kernel\ndef _?(\w+)", source, re.MULTILINE)
    exported = [file.name.partition("-")[0] for file in tmp_path.iterdir()]
    # A live fleet calls these with a proposal's read-only arrays, for which Numba compiles them again.
    twice = ["find_blockers", "release"]
    assert len(declared) > 30 and sorted(exported) == sorted(declared + twice)
