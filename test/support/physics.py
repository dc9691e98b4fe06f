"""The bases of base.xml and tricycle.xml in MuJoCo, with the interface of our own simulator."""

import math
from collections import deque
from pathlib import Path

import mujoco
import numpy as np

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry
from basp_planner.driving.steering.wheel import WheelMotion

WHEEL_RADIUS, HALF_TRACK = 0.1, 0.25  # [m]
STEERED_WHEEL_RADIUS = 0.125  # [m]
COMMAND_TIMEOUT = 0.5  # [s] of the tricycle
POSITION_NOISE, YAW_NOISE = 0.003, 0.002  # [m], [rad] of the reported pose


class PhysicalBase:
    """Carries `load` [kg] off its centre. Its wheels' motors get no word of that."""

    def __init__(self, start, load=0.0, seed=0, noise=(POSITION_NOISE, YAW_NOISE)):
        self._spec = self._read_model()
        self._spec.geom("load").mass = load
        self._model = self._spec.compile()
        self._data = mujoco.MjData(self._model)
        self._deviations = noise[0], noise[0], noise[1]
        self._start, self._random = start, np.random.default_rng(seed)
        self._data.qpos[3:7] = math.cos(start.yaw / 2), 0, 0, math.sin(start.yaw / 2)
        mujoco.mj_step(self._model, self._data, 250)  # it settles on its springs
        self.truth = self._state(start.stamp)
        self._command, self.safety_limit = ZERO_VELOCITY, math.inf

    def _read_model(self, name="base.xml"):
        return mujoco.MjSpec.from_file(str(Path(__file__).with_name(name)))

    def command(self, command):
        self._command = command

    def _drive(self, command, dt):
        rim = HALF_TRACK * command.angular_speed
        self._data.ctrl = (command.speed - rim) / WHEEL_RADIUS, (command.speed + rim) / WHEEL_RADIUS

    def step(self, dt):
        self._drive(self._command.capped(self.safety_limit), dt)
        mujoco.mj_step(self._model, self._data, round(dt / self._model.opt.timestep))
        true = self.truth = self._state(self.truth.stamp + dt)
        x, y, yaw = self._random.normal(0, self._deviations).tolist()
        return true._replace(x=true.x + x, y=true.y + y, yaw=true.yaw + yaw)

    def _state(self, stamp):
        x, y, _, w, i, j, k = self._data.qpos[:7].tolist()
        along_x, along_y, _, _, _, rate = self._data.qvel[:6].tolist()
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j**2 + k**2))
        speed = along_x * math.cos(yaw) + along_y * math.sin(yaw)
        return Odometry(stamp, self._start.x + x, self._start.y + y, yaw, speed, rate)


class PhysicalTricycle(PhysicalBase):
    """A forklift with the steering of `vehicle`, whose wheel starts at `angle` [rad].

    It reads a Twist by the rules of ros2_control's tricycle controller, but never slows for a wheel
    that is late. Zero straightens the wheel, and so does a time-out. Its encoder is `offset` [rad] out.
    The traction drive filters its set point, with the time constant `traction_lag` [s].
    """

    def __init__(
        self, start, vehicle, angle=0.0, command_delay=0.0, offset=0.0, traction_lag=0.0, **settings
    ):
        self._vehicle = vehicle
        super().__init__(start, **settings)
        self._delay, self._offset = command_delay, offset
        self._traction_lag, self._wheel_speed = traction_lag, 0.0
        self._in_transit = deque()
        self._arrived_at = None  # [s] of the last command
        self._setpoint = angle
        self._data.joint("steering").qpos = angle + offset

    def _read_model(self):
        spec = super()._read_model("tricycle.xml")
        spec.body("steering_head").pos[0] = self._vehicle.wheelbase
        return spec

    @property
    def wheel(self):
        speed = STEERED_WHEEL_RADIUS * self._data.joint("traction").qvel.item()
        return WheelMotion(speed, self._data.joint("steering").qpos.item() - self._offset)

    def set_load(self, load):
        """Take up or put down a pallet, and leave all else as it is."""
        self._spec.geom("load").mass = load
        self._model, self._data = self._spec.recompile(self._model, self._data)

    def command(self, command):
        self._in_transit.append((self.truth.stamp + self._delay, command))

    def step(self, dt):
        now = self.truth.stamp + dt / 2
        while self._in_transit and self._in_transit[0][0] <= now:
            self._arrived_at, self._command = self._in_transit.popleft()
        if self._arrived_at is not None and now - self._arrived_at > COMMAND_TIMEOUT:
            self._command = ZERO_VELOCITY
        return super().step(dt)

    def _drive(self, command, dt):
        vehicle = self._vehicle
        speed, yaw_rate = command
        if speed != 0:
            angle = math.atan(yaw_rate * vehicle.wheelbase / speed)
            wheel_speed = speed / math.cos(angle)
        else:
            angle = np.sign(yaw_rate) * math.pi / 2
            wheel_speed = abs(yaw_rate) * vehicle.wheelbase
        if self._arrived_at is not None:
            limit, step = vehicle.max_steering_angle or math.pi, vehicle.max_steering_rate * dt
            angle = min(max(angle, -limit), limit)
            self._setpoint += min(max(angle - self._setpoint, -step), step)
        self._wheel_speed += (wheel_speed - self._wheel_speed) * dt / (dt + self._traction_lag)
        self._data.ctrl = self._setpoint + self._offset, self._wheel_speed / STEERED_WHEEL_RADIUS
