"""The base of base.xml in MuJoCo, with the interface of the package's own simulator."""

import math
from pathlib import Path

import mujoco
import numpy as np

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry

WHEEL_RADIUS, HALF_TRACK = 0.1, 0.25  # [m]
POSITION_NOISE, YAW_NOISE = 0.003, 0.002  # [m], [rad] of the reported pose


class PhysicalBase:
    """Carries `load` [kg] off its centre. Its wheels' motors get no word of that."""

    def __init__(self, start, load=0.0, seed=0):
        spec = mujoco.MjSpec.from_file(str(Path(__file__).with_name("base.xml")))
        spec.geom("load").mass = load
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._start, self._random = start, np.random.default_rng(seed)
        self._data.qpos[3:7] = math.cos(start.yaw / 2), 0, 0, math.sin(start.yaw / 2)
        mujoco.mj_step(self._model, self._data, 250)  # it settles on its springs
        self.truth = self._state(start.stamp)
        self._command, self.safety_limit = ZERO_VELOCITY, math.inf

    def command(self, command):
        self._command = command

    def _drive(self, command):
        rim = HALF_TRACK * command.angular_speed
        self._data.ctrl = (command.speed - rim) / WHEEL_RADIUS, (command.speed + rim) / WHEEL_RADIUS

    def step(self, dt):
        self._drive(self._command.capped(self.safety_limit))
        mujoco.mj_step(self._model, self._data, round(dt / self._model.opt.timestep))
        true = self.truth = self._state(self.truth.stamp + dt)
        x, y, yaw = self._random.normal(0, (POSITION_NOISE, POSITION_NOISE, YAW_NOISE)).tolist()
        return true._replace(x=true.x + x, y=true.y + y, yaw=true.yaw + yaw)

    def _state(self, stamp):
        x, y, _, w, i, j, k = self._data.qpos[:7].tolist()
        along_x, along_y, _, _, _, rate = self._data.qvel[:6].tolist()
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j**2 + k**2))
        speed = along_x * math.cos(yaw) + along_y * math.sin(yaw)
        return Odometry(stamp, self._start.x + x, self._start.y + y, yaw, speed, rate)
