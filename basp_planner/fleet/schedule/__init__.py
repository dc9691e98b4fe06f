"""Where a fleet's vehicles can drive, when each of them does, and how such plans are found.

`geometry` describes the floor, `traffic` holds and releases the plans, and `routing` finds new ones.

The floor:

- The *track network*, or the *tracks*, is a directed graph that all vehicle types share. A *type
  graph* is one vehicle type's part of it, and no move joins two of those.
- A *vertex* is a pose. A *rest vertex* is one at rest on a node of the roadmap, where a vehicle
  starts, serves a stop or parks.
- A *move* leads from one vertex to another: up to a metre of an edge, a turn on the spot or a wait.
- A *zone* is the floor that a body sweeps in a move, or covers on a vertex, with its clearance.
  Two zones *conflict* if they overlap on a level, or if both lie in one lift.
- A *temporary* vertex or move serves a vehicle that was found at some pose of its own. It is
  discarded once no plan needs it, and its number is used again.

The plans:

- A *plan item* is a move or a rest, with its times. A *plan* is a vehicle's list of items. It is
  *whole* if it ends in a rest that lasts for ever, as every plan does between two changes.
- A *reservation* bars a zone to the other vehicles for a span of time. A plan reserves every zone
  that conflicts with one of its own.
- The *passing order* is the order of the reservations in each zone. Vehicles keep to it however
  late they are.
- A *release* gives plan items to a vehicle for good: every later plan starts with them.
- A vehicle's *row* is its index in all arrays and lists. It is *absent* while it has no plan.

The search:

- A *tour* is a list of *stages*: a task's stops, and then a place to stay.
- A *free route* is the single-vehicle planner's quickest route, as moves.
- A *safe interval* is a span of time in which no other vehicle has reserved a zone.
- A *run* is a drive from one rest to the next.
- A *heuristic table* estimates the time from each vertex to a goal, with no traffic.

Times are in seconds. As everywhere in the package, w is speed squared [m^2/s^2].
"""
