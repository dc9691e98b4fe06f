# Every key of version 1. This file must always load.
format: basp-fleet
version: 1
roadmap: ../native_v1.yaml
roadmap_options: {encoding: utf-8}
vehicle_types:
  tug: {max_speed: 1.5, length: 1.4, width: 0.7, body_offset: -0.2, turn_in_place: false}
  disc: {radius: 0.3, clearance: 0.05}
vehicles:
  - {id: 001, type: tug, start: home, heading: 0, goal: far, goal_heading: -1.5}
  - id: Jürgen
    type: disc
    start: Südtor
    vda5050: {manufacturer: acme, serial_number: 007, version: "2.0"}
parking: [home, Südtor]
tasks:
  - id: t1
    at: 30
    stops: [{to: far, wait: 10}, {to: bend}]
    vehicle: 001
  - {id: t2, stops: [bend], type: disc}
