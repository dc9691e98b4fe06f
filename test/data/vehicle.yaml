max_speed: 1.25
max_deceleration: 0.5
turn_in_place: false
