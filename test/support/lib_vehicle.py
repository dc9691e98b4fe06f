"""Start a virtual vehicle of vda-5050-lib, which speaks version 2.0."""

import shutil

import pytest

from support.shared import ROOT

MODULES = ROOT / ".dev" / "vehicles" / "node_modules"


def spawn_vehicle(ros, broker, x=0.0, y=0.0, speed=3.0, serial_number="agv1", theta=0.0):
    """Return its process."""
    if not (shutil.which("node") and MODULES.exists()):
        pytest.skip("vda-5050-lib is not installed: ./dev test does that where Node.js is present")
    script = ROOT / "test" / "support" / "lib_vehicle.js"
    arguments = [broker.port, serial_number, x, y, speed] + ([theta] if theta else [])
    variables = f"NODE_PATH={MODULES}", f"BROKER_CERTIFICATE={broker.certificate or ''}"
    return ros.spawn(list(map(str, ("env", *variables, "node", script, *arguments))))


def start_vehicle(ros, *arguments, **keywords):
    """Return its process, once it is connected."""
    process = spawn_vehicle(ros, *arguments, **keywords)
    ros.until(lambda: "ready" in ros.log(process), "the vehicle")
    return process


def positions(log):
    """Return the time, x, y and theta of each position in a vehicle's output."""
    lines = log[: log.rfind("\n")].splitlines()
    return [[float(word) for word in line.split()[1:]] for line in lines if line.startswith("at ")]
