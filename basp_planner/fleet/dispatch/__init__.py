"""Decide which vehicle does which task, and keep a whole plan for every vehicle.

A Dispatcher's round runs the list PHASES over one DispatchState. A simulated shift (ShiftPlanner)
and a live fleet (LivePlanner) run the same rounds. They differ in how they bring the state up to
date before one, and in what they take out of it afterwards.

Modules:
    dispatcher, phases/: the list PHASES, and one file for each phase.
    state, timers: all that the phases read and change, with its periods and back-offs.
    eligibility/: the list ELIGIBILITY_RULES, on who may take a task.
    cost, matching: the list COST_TERMS, and the pairing of vehicles and tasks at the least cost.
    open_tasks, task_queue, blocked_tasks: the tasks in plans, those that wait, and why they do.
    task_start, tour_planner, parking: planning a matched task, and where its plan ends.
    repair/: rerouting the plans that meet a closed edge or a detached vehicle.
    live_planner, exchange: a live fleet's way in, and what passes between its two threads.
    schedule_sync, forecaster: what a live fleet does before a round, and after it.

Terms:
    row: a vehicle's number in the PlantModel and the Schedule.
    tour: the stops of a task, and then the vehicle's destination.
    destination: where a plan ends, and the vehicle may stay for ever. It is normally a parking place.
    stranded: said of a vehicle whose destination is no parking place.
    attached: said of a vehicle that the fleet drives. A detached one has no plan, and is an obstacle.
    floor: what stands in vehicles' way: closed edges, and detached or stranded vehicles.
    stop number: what ties a rest in a plan to one stop of one task.
"""
