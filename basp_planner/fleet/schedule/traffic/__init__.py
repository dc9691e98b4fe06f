"""Hold the plans, release them in passing order, and drive them.

`schedule` owns the plans and their `reservations`. `release` decides what each vehicle may drive,
`driving` moves a simulated vehicle along that, and `sampling` says where it is. `retiming` uses
release and driving to give the plans true times after a delay. The parent package defines the terms.
"""
