import signal

import pytest

from support.scenarios import SCENARIOS


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_against_node_processes(ros, scenario):
    steps = scenario(ros)
    given = next(steps)
    common = (
        given.get("namespace", ""),
        ("--params-file", str(given["params_file"])) if "params_file" in given else (),
    )
    planner = ros.start("planner_node", {}, *common)
    if "roadmap" in given:
        ros.start("roadmap_publisher", {"file": given["roadmap"]}, *common)
    next(steps, None)
    planner.send_signal(signal.SIGINT)
    assert planner.wait(20) == 0
