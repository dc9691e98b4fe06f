string id          # of its edge
bool reverse
float64 length     # [m]
float64 max_speed  # [m/s] safe along all of it
Curve curve        # always a nurbs
string name        # its id in an order, if that differs
bool may_rotate    # the body may still turn to its orientation after entering
float64[<=1] max_angular_speed  # [rad/s]
float64[<=1] min_height         # [m]
float64[<=1] max_height         # [m]
Action[] actions
