string id
bool reverse
float64 length     # [m]
float64 max_speed  # [m/s] safe along all of it
Curve curve        # always a nurbs
