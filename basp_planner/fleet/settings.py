"""A live fleet's settings."""

from dataclasses import dataclass

from basp_planner.model.settings import check, setting


@dataclass(frozen=True)
class FleetSettings:
    """How far ahead it releases, and how long it waits."""

    release_lead: float = setting(1.0, "Driving time that is released beyond braking [s]", 0.2, 30)
    patience: float = setting(10.0, "Others go round a vehicle that stands this long [s]", 1)
    blocking_time: float = setting(30.0, "Diagnostics name one that blocks others this long [s]")
    report_timeout: float = setting(1.0, "A follower is silent after this [s]", 0.2)
    max_open_tasks: int = setting(1000, "More are refused", 1, 10_000)

    def __post_init__(self) -> None:
        check(self)
