# Every key of format version 1. This file never changes: each later release must open it whole.
format: basp-roadmap
version: 1
frame_id: site
nodes:
  - {id: "001", x: 0, y: 0, heading: 0}
  - {id: Südtor, x: 10.5, y: 0, turn_in_place: false}
  - {id: bend, x: 12.5, y: 2, heading: 1.5707963268}
  - {id: far, x: 6, y: 9, heading: 0}
  - {id: home, x: -4, y: 4, required_heading: -1.5}
  - {id: upstairs, x: -4, y: 4, level: second}
edges:
  - id: aisle
    from: "001"
    to: Südtor
    two_way: true
    max_speed: 1.25
    max_acceleration: 0.25
    max_deceleration: 0.15
    turn_at_start: ccw
    turn_at_end: none
    zones:
      - {start: 4, end: 6.5, max_speed: 0.3, min_speed: 0.1}
  - id: arc
    from: Südtor
    to: bend
    max_lateral_acceleration: 0.3
    max_angular_speed: 0.35
    curve: {type: arcs, start_heading: 0, segments: [{length: 3.14159265359, curvature: 0.5}]}
  - {id: dubins, from: bend, to: far, curve: {type: dubins, radius: 2.5, flip_end: true}}
  - {id: quintic, from: far, to: "001", curve: {type: quintic, flip_start: true}}
  - id: polyline
    from: far
    to: home
    driving: either
    max_speed_fraction: 0.5
    curve: {type: polyline, points: [[6, 9], [-4, 9], [-4, 4]]}
  - id: bezier
    from: home
    to: "001"
    driving: backward
    curve: {type: bezier, points: [[-4, 4], [-4, 0], [0, 0]]}
  - id: nurbs
    from: "001"
    to: home
    curve:
      type: nurbs
      degree: 2
      points: [[0, 0], [0, 4], [-4, 4]]
      knots: [0, 0, 0, 1, 1, 1]
      weights: [1, 0.70710678, 1]
  - {id: lift, from: home, to: upstairs, two_way: true, dwell: 7.5}
  - {id: shut, from: "001", to: far, closed: true}
stations:
  tops: [far, upstairs]
