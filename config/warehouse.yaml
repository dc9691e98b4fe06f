# A small warehouse in which three ideas of "best" give three routes from dock to packing.
# The shortest cuts through the picking aisle, where people work. The one that is quickest at
# top speed takes the north lane, and must brake for each of its three short crossings. The
# quickest takes the longer south lane, with its wide bends.
format: basp-roadmap
version: 1
frame_id: map
nodes:
  - {id: dock, x: 0, y: 0}
  - {id: west, x: 4, y: 0}
  - {id: pick_1, x: 16, y: 0}
  - {id: pick_2, x: 28, y: 0}
  - {id: east, x: 40, y: 0}
  - {id: packing, x: 44, y: 0}
  - {id: north_1, x: 10, y: 6}
  - {id: north_2, x: 16, y: 6}
  - {id: north_3, x: 28, y: 6}
  - {id: north_4, x: 34, y: 6}
  - {id: south_1, x: 12, y: -8}
  - {id: south_2, x: 16, y: -8}
  - {id: south_3, x: 28, y: -8}
  - {id: south_4, x: 32, y: -8}
  - {id: rack_11, x: 16, y: 3}
  - {id: rack_12, x: 28, y: 3}
  - {id: charger, x: 0, y: -3}
edges:
  - {id: dock_lane, from: dock, to: west, two_way: true}
  - {id: packing_lane, from: east, to: packing, two_way: true}
  - {id: picking_west, from: west, to: pick_1, two_way: true, max_speed: 0.6}
  - {id: picking, from: pick_1, to: pick_2, two_way: true, max_speed: 0.6}
  - {id: picking_east, from: pick_2, to: east, two_way: true}

  - id: north_in
    from: west
    to: north_1
    two_way: true
    curve:
      type: arcs
      start_heading: 0
      segments:
        - {length: 4.71238898038, curvature: 0.333333333333}
        - {length: 4.71238898038, curvature: -0.333333333333}
  - id: north_west
    from: north_1
    to: north_2
    two_way: true
    zones: [{start: 2.8, end: 3.2, max_speed: 0.4}]
  - id: north
    from: north_2
    to: north_3
    two_way: true
    zones: [{start: 5.8, end: 6.2, max_speed: 0.4}]
  - id: north_east
    from: north_3
    to: north_4
    two_way: true
    zones: [{start: 2.8, end: 3.2, max_speed: 0.4}]
  - id: north_out
    from: north_4
    to: east
    two_way: true
    curve:
      type: arcs
      start_heading: 0
      segments:
        - {length: 4.71238898038, curvature: -0.333333333333}
        - {length: 4.71238898038, curvature: 0.333333333333}

  - id: south_in
    from: west
    to: south_1
    curve:
      type: arcs
      start_heading: 0
      segments:
        - {length: 6.28318530718, curvature: -0.25}
        - {length: 6.28318530718, curvature: 0.25}
  - {id: south_west, from: south_1, to: south_2, max_speed: 1.25}
  - {id: south, from: south_2, to: south_3, max_speed: 1.25}
  - {id: south_east, from: south_3, to: south_4, max_speed: 1.25}
  - id: south_out
    from: south_4
    to: east
    curve:
      type: arcs
      start_heading: 0
      segments:
        - {length: 6.28318530718, curvature: 0.25}
        - {length: 6.28318530718, curvature: -0.25}

  - {id: cross_11, from: pick_1, to: south_2, two_way: true, max_speed: 1.0}
  - {id: cross_12, from: pick_2, to: south_3, two_way: true, max_speed: 1.0}
  - {id: bay_11_south, from: pick_1, to: rack_11, two_way: true, max_speed: 0.6}
  - {id: bay_11_north, from: rack_11, to: north_2, two_way: true, max_speed: 0.6}
  - {id: bay_12_south, from: pick_2, to: rack_12, two_way: true, max_speed: 0.6}
  - {id: bay_12_north, from: rack_12, to: north_3, two_way: true, max_speed: 0.6}

  # The vehicle backs onto its charger.
  - {id: charger_in, from: dock, to: charger, driving: backward}
  - {id: charger_out, from: charger, to: dock}
stations:
  racks: [rack_11, rack_12]
