string id
float64 x          # [m]
float64 y
string level
float64 deviation  # [m] by which the route cuts its corner
float64[<=1] yaw   # [rad] of the body, where the route prescribes one
