"""Time a walk anew, so that it also keeps the vehicle's `max_jerk`.

The search knows no jerk. This package takes its walk, and finds a profile of phases with constant jerk
that keeps every bound of the walk's pieces. docs/jerk.md explains the method. Nothing imports it until a
vehicle has a `max_jerk`.

| Module | Job |
|---|---|
| `timing` | The entry: `jerk_timing` |
| `sections` | The bounds along a walk, divided into *stretches* from one stop to the next |
| `phases` | The kinematics of constant jerk |
| `brackets` | Root finding, for kernels |
| `ramps` | The quickest change of speed from a point with no acceleration |
| `hills` | The profile from one *valley*, a local minimum of the speed, to the next; and where the valleys lie |
| `dips` | Lower the valleys where that saves time |
| `stretch` | Time one stretch, with any hard braking from a moving start, or run-up to a goal speed |
| `proof` | Whether the result is proved to be the quickest of all routes |
| `motion` | Evaluate the result at any time or distance |

Speeds are unsigned throughout, and distances are those driven since the route's start.
"""
