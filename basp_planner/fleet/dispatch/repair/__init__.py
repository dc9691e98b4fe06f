"""Keep plans drivable when edges close and vehicles fail.

`barriers` marks the moves that no plan may use, and `plan_repair` reroutes or cuts the plans that
have one. The dispatcher's phases decide when.
"""
