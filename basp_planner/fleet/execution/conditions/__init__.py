"""The conditions of a release. An item that is due is released only if every condition agrees.

A condition is a function in a module of its own. It takes a `ReleaseRequest`, and returns None to
agree, or a `Refusal`. It is asked again in each step, so it must be quick, and must change nothing.
The vehicle stops at the last place where it may before the refused item, and its status then shows
the refusal's reason.

The planner does not know the conditions. It plans no way round a refusal, and those who are to pass
later wait too. So a condition must wait only for something outside the traffic, such as a door or
a time. One that waits for another vehicle can deadlock with the passing order.

To add one, write its module beside this one, and list its function below.
"""

from collections.abc import Callable

from basp_planner.fleet.execution.conditions.free_area import area_is_free
from basp_planner.fleet.execution.conditions.open_edge import edge_is_open
from basp_planner.fleet.execution.conditions.request import Refusal, ReleaseRequest

RELEASE_CONDITIONS: list[Callable[[ReleaseRequest], Refusal | None]] = [
    area_is_free,
    edge_is_open,
]
