# Four vehicles in a small hall. `basp fleet plan` uses the goals, and `basp fleet simulate` the tasks.
format: basp-fleet
version: 1
roadmap: hall.yaml
vehicle_types:
  tug: {max_speed: 1.5, max_acceleration: 0.5, max_deceleration: 0.4, length: 1.6, width: 0.9}
  runner: {max_speed: 1.7, max_acceleration: 0.8, max_deceleration: 0.8, radius: 0.45}
vehicles:
  - {id: tug1, type: tug, start: bay1, heading: 1.5708, goal: out}
  - {id: tug2, type: tug, start: bay2, heading: 1.5708, goal: c2}
  - {id: runner1, type: runner, start: bay4, heading: 1.5708, goal: in2}
  - {id: runner2, type: runner, start: bay5, heading: 1.5708, goal: in1}
parking: [bay1, bay2, bay3, bay4, bay5]
tasks:
  - {id: pallet1, type: tug, stops: [{to: goods_in, wait: 5}, {to: c1, wait: 5}]}
  - {id: pallet2, type: tug, stops: [{to: c2, wait: 5}, {to: out, wait: 5}]}
  - {id: box1, stops: [{to: b1, wait: 3}, {to: out, wait: 3}]}
  - {id: box2, stops: [{to: goods_in, wait: 3}, {to: b2, wait: 3}]}
  - {id: box3, at: 20, stops: [{to: c1, wait: 3}, {to: b1, wait: 3}, {to: out, wait: 3}]}
  - {id: pallet3, at: 30, type: tug, stops: [{to: goods_in, wait: 5}, {to: d1, wait: 5}]}
  - {id: box4, at: 40, stops: [{to: goods_in, wait: 3}, {to: c2, wait: 3}]}
  - {id: box5, at: 60, stops: [{to: b2, wait: 3}, {to: out, wait: 3}]}
