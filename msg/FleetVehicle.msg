# One vehicle of a fleet.
uint8 UNKNOWN=0         # it does not say where it is, and keeps all that it was given
uint8 IDLE=1
uint8 DRIVING=2
uint8 WAITING=3         # for another vehicle, or for a way to open
uint8 SERVING=4         # it waits at a stop of its task
uint8 OBSTACLE=5        # the fleet does not drive it now, for `reason`
uint8 OUT_OF_SERVICE=6

string id
uint8 state
string reason           # a name, such as PAUSED, MANUAL_MODE or OFF_ROUTE, or empty
string message
string task             # its present task's id, or empty
string waits_for        # a vehicle's id, or empty
float64 waited          # [s] for which it has stood for that one
float64 x               # [m] as last reported
float64 y               # [m]
float64 yaw             # [rad]
string level
float64 speed           # [m/s]
float64 released        # [m] that it may still drive
