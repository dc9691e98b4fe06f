name: depot
lifts:
  north: {x: 200, y: 100, yaw: 0, width: 2, depth: 2, reference_floor_name: L1}
levels:
  L1:
    elevation: 0
    vertices:
      - [0, 100, 0, Küche]
      - [200, 100, 0, cabin]
      - [100, 80, 0, ""]
      - [100, 120, 0, ""]
    measurements:
      - [2, 3, {distance: [3, 2.0]}]
    fiducials:
      - [0, 0, one]
      - [100, 0, two]
    doors:
      - [2, 3, {name: [1, gate]}]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], orientation: [1, forward], speed_limit: [3, 0.8]}]
      - [2, 3, {graph_idx: [2, 3]}]
  L2:
    # Drawn at twice the scale, turned by a quarter, and shifted.
    elevation: 4.5
    vertices:
      - [300, 400, 0, ""]
      - [300, 600, 0, office]
    fiducials:
      - [500, 0, one]
      - [500, 200, two]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], orientation: [1, ""]}]
