"""Estimate the noise of reported poses from residuals, while the vehicle drives.

A residual is the difference between a report and what was expected of it. `SpeedEstimator` expects
a position to lie between its neighbours, and `ResponseEstimator` expects what its model predicts.
Each keeps the variance of its own residuals, and updates it with a `NoiseFilter`.
"""

from typing import NamedTuple

INITIAL_NOISE = 0.005  # [m or rad] the standard deviation before any report
_MIN_NOISE = 0.001  # [m or rad]


class NoiseFilter(NamedTuple):
    """An exponential moving average of squared residuals, in which outliers are clipped."""

    memory: int  # the number of reports that it averages over
    outlier_sigmas: float  # the standard deviations at which a residual is clipped

    def updated(self, variance: float, squared_residual: float) -> float:
        """Return the estimate that follows `variance` after one more residual."""
        clipped = min(squared_residual, self.outlier_sigmas**2 * variance)
        return max(variance + (clipped - variance) / self.memory, _MIN_NOISE**2)
