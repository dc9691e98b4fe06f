"""What the driver knows of the base that it commands."""

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.override import OverrideMonitor
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.response_estimator import ResponseEstimator
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.speed_estimator import SpeedEstimator
from basp_planner.model.drive import StopReason

_RESTING = Velocity(0.015, 0.05)


class BaseState:
    """Its newest `odometry`, or the `fault` for which there is none, and how it responds."""

    def __init__(self) -> None:
        self.odometry: Odometry | None = None
        self.fault = "no odometry has arrived"
        self.calibration: ResponseEstimator | None = None  # kept from one route to the next
        self._speedometer = SpeedEstimator()

    def report(self, now: float, settings: FollowerSettings) -> Odometry | StopReason:
        """Return the odometry, or why it is of no use at time `now` [s]."""
        if self.odometry is None:
            return StopReason("NO_ODOMETRY", self.fault)
        age = now - self.odometry.stamp
        if abs(age) <= settings.odom_timeout:
            return self.odometry
        hint = "; do all nodes agree on use_sim_time?" if abs(age) > 1000 else ""
        return StopReason("NO_ODOMETRY", f"the odometry is {age:.2f} s old{hint}")

    @property
    def is_moving(self) -> bool:
        """Whether it reports too much motion for a plan from rest."""
        here = self.odometry
        return here is not None and (
            abs(here.speed) >= _RESTING.speed or abs(here.angular_speed) >= _RESTING.angular_speed
        )

    def observer(self, now: float, settings: FollowerSettings, rolling: bool) -> PosePredictor:
        """Start to observe it. Unless it is `rolling`, its reported rates are taken for noise."""
        here = self.odometry
        assert here is not None
        if not self.calibration or self.calibration.first_guess != settings.actuator_lag:
            self.calibration = ResponseEstimator(settings.actuator_lag)
        command = Velocity(here.speed, here.angular_speed) if rolling else ZERO_VELOCITY
        override = OverrideMonitor(self._speedometer, settings.max_speed_lead)
        return PosePredictor(self.calibration, override, here, now, command)
