"""Many vehicles on one roadmap: plans without collisions, simulated shifts, and live control.

There are four ways in: `check.check_fleet`, `plan.plan_fleet`, `simulation.shift.simulate_fleet`
and `manager.FleetManager`. docs/architecture.md says what each folder does, and
`schedule/__init__.py` defines the terms that they share.
"""
