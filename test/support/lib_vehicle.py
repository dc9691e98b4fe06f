"""Start a virtual vehicle of vda-5050-lib, which speaks version 2.0."""

import shutil

import pytest

from support.shared import ROOT

MODULES = ROOT / ".dev" / "vehicles" / "node_modules"


def start_vehicle(ros, broker, x=0.0, y=0.0, speed=3.0, serial_number="agv1"):
    """Return its process, once it is connected."""
    if not (shutil.which("node") and MODULES.exists()):
        pytest.skip("vda-5050-lib is not installed: ./dev test does that where Node.js is present")
    script = ROOT / "test" / "support" / "lib_vehicle.js"
    command = "env", f"NODE_PATH={MODULES}", "node", script, broker.port, serial_number, x, y, speed
    process = ros.spawn(list(map(str, command)))
    ros.until(lambda: "ready" in ros.log(process), "the vehicle")
    return process
