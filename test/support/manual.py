"""Read the files, commands and outputs that a page of the manual shows, so that tests can run them.

A fenced block whose first line is `# NAME.yaml` or `# NAME.py` is a file. A `sh` block is a step,
and a `text` block right after it is what that step prints, with `...` for lines that are left out.
"""

import os
import re
import subprocess
import sys
from dataclasses import dataclass

from support.shared import ROOT

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)

# Both commands run this checkout with this Python, however the package is installed.
_COMMANDS = """
set -e
python3() { "$TEST_PYTHON" "$@"; }
basp() { python3 -m basp_planner "$@"; }
"""


@dataclass(frozen=True)
class ShellStep:
    """A block of shell commands, and the output that the page shows for it, if any."""

    script: str
    shown: str

    def run(self, folder):
        """Run it in a shell, and check its output against the page."""
        path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        shell = subprocess.run(
            ["bash", "-c", _COMMANDS + self.script],
            cwd=folder,
            env=os.environ | {"TEST_PYTHON": sys.executable, "PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        assert shell.returncode == 0, shell.stderr
        self.assert_printed(shell.stdout)

    def assert_printed(self, printed):
        """Check that `printed` is the shown output, line by line."""
        if not self.shown:
            return
        pattern = "".join(
            r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n"
            for line in self.shown.splitlines()
        )
        message = f"{self.script}\nprinted\n{printed}\nbut the page shows\n{self.shown}"
        assert re.fullmatch(pattern + r"\n*", printed), message


class ManualPage:
    """A Markdown page, or one section of it."""

    def __init__(self, text):
        self.text = text

    def section(self, title):
        """Return what stands under a heading, down to the next heading of its level or above."""
        outside_blocks = _BLOCK.sub(lambda block: " " * (len(block[0]) - 1) + "\n", self.text)
        heading = re.search(rf"^(#+) {re.escape(title)}$", outside_blocks, re.M)
        assert heading, f"the page has no heading {title!r}"
        next_heading = re.compile(rf"^#{{1,{len(heading[1])}}} ", re.M)
        end = next_heading.search(outside_blocks, heading.end())
        return ManualPage(self.text[heading.end() : end.start() if end else None])

    def steps(self):
        """Return the shell steps, in order."""
        return [
            ShellStep(body, shown)
            for language, body, shown in _BLOCK.findall(self.text)
            if language == "sh"
        ]

    def save_files(self, folder):
        """Write every file that is shown into `folder`."""
        for _, body, _ in _BLOCK.findall(self.text):
            if name := re.match(r"# (\w+\.(?:yaml|py))\n", body):
                (folder / name[1]).write_text(body, encoding="utf-8")

    def figure(self, wording):
        """Return the number that stands for the `{}` of `wording` in the prose."""
        before, after = map(re.escape, wording.split("{}"))
        found = re.search(rf"{before}(\d+(?:\.\d+)?){after}", " ".join(self.text.split()))
        assert found, f"the page does not say {wording!r}"
        return float(found[1])


TUTORIAL = ManualPage((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
FORKLIFT_RECIPE = ManualPage((ROOT / "docs" / "forklifts.md").read_text(encoding="utf-8"))
