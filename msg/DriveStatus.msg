# What a vehicle is doing with its route.
uint8 IDLE=0
uint8 PLANNING=1
uint8 DRIVING=2
uint8 BRAKING=3
uint8 ARRIVED=4
uint8 STOPPED=5  # short of the goal
uint8 WAITING=6  # held up, and will go on once the reason has gone

std_msgs/Header header
uint8 state
string route_id
string reason    # why it stops or waits: a name, such as those of DriveRoute's error codes
string message
string last_node
string next_node
