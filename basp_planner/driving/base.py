"""What the driver knows of the base that it commands."""

from basp_planner.driving.calibration import Calibration
from basp_planner.driving.observer import Observer
from basp_planner.driving.override import OverrideMonitor
from basp_planner.driving.settings import DriverSettings
from basp_planner.driving.speedometer import Speedometer
from basp_planner.driving.state import STILL, Command, Odometry
from basp_planner.model.drive import Stop

_RESTING = Command(0.015, 0.05)


class Base:
    """Its newest `odometry`, or the `fault` for which there is none, and how it responds."""

    def __init__(self) -> None:
        self.odometry: Odometry | None = None
        self.fault = "no odometry has arrived"
        self.calibration: Calibration | None = None  # kept from one route to the next
        self._speedometer = Speedometer()

    def report(self, now: float, settings: DriverSettings) -> Odometry | Stop:
        """Return the odometry, or why it is of no use at time `now` [s]."""
        if self.odometry is None:
            return Stop("NO_ODOMETRY", self.fault)
        age = now - self.odometry.stamp
        if abs(age) <= settings.odom_timeout:
            return self.odometry
        hint = "; do all nodes agree on use_sim_time?" if abs(age) > 1000 else ""
        return Stop("NO_ODOMETRY", f"the odometry is {age:.2f} s old{hint}")

    @property
    def is_moving(self) -> bool:
        """Whether it reports too much motion for a plan from rest."""
        here = self.odometry
        return here is not None and (
            abs(here.speed) >= _RESTING.speed or abs(here.angular_speed) >= _RESTING.angular_speed
        )

    def observer(self, now: float, settings: DriverSettings, rolling: bool) -> Observer:
        """Start to observe it. Unless it is `rolling`, its reported rates are taken for noise."""
        here = self.odometry
        assert here is not None
        if not self.calibration or self.calibration.first_guess != settings.actuator_lag:
            self.calibration = Calibration(settings.actuator_lag)
        command = Command(here.speed, here.angular_speed) if rolling else STILL
        override = OverrideMonitor(self._speedometer, settings.max_speed_lead)
        return Observer(self.calibration, override, here, now, command)
