"""Decide which vehicle does which task, and keep a whole plan for every vehicle.

A Dispatcher's round runs the list PHASES over one DispatchState. A simulated shift (ShiftPlanner)
and a live fleet (LivePlanner) run the same rounds. They differ in how they bring the state up to
date before one, and in what they take out of it afterwards.

Terms:
    row: a vehicle's number in the PlantModel and the Schedule.
    tour: the stops of a task, and then the vehicle's destination.
    destination: where a plan ends, and the vehicle may stay for ever. It is normally a parking place.
    stranded: said of a vehicle whose destination is no parking place.
    attached: said of a vehicle that the fleet drives. A detached one has no plan, and is an obstacle.
    stop number: what ties a rest in a plan to one stop of one task.
"""
