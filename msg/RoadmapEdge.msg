string id
string source                   # "from" in a roadmap file
string target                   # "to"
Curve curve
bool two_way
bool closed
string driving "forward"        # forward, backward or either
float64 dwell                   # [s] at rest on entry
Limits limits
float64 max_speed_fraction 1.0  # of the vehicle's top speed
Zone[] zones
string turn_at_start "any"      # any, none, cw or ccw, at the source
string turn_at_end "any"        # at the target
bool turn_in_place true         # anywhere between its nodes
string alias                    # its id in an imported file, where that names several edges

# For VDA 5050 orders. An empty array is unset.
float64[<=1] min_height  # [m] of the load handling device
float64[<=1] max_height  # [m] of the vehicle and its load
Action[] actions

string[] profiles  # the load profiles that may drive it; empty for all
float64 penalty    # [s] that the search adds to a route for driving it
