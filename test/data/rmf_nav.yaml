building_name: depot
levels:
  L1:
    vertices:
      - [0.0, 0.0, {name: Küche}]
      - [10.5, 0.0, {name: ""}]
      - [12.5, 0.0, {name: cabin, lift: north}]
    lanes:
      - [0, 1, {speed_limit: 0.8, orientation_constraint: forward, door_name: gate}]
      - [1, 0, {speed_limit: 0, orientation_constraint: backward}]
      - [1, 2, {}]
  L2:
    vertices:
      - [12.5, 0.04, {lift: north}]
      - [15.5, 0.0, {name: office}]
    lanes:
      - [0, 1, {}]
