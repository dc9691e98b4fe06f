# One task of a fleet. A time that is not known is zero.
uint8 QUEUED=0
uint8 ACTIVE=1
uint8 FINISHED=2
uint8 CANCELLED=3
uint8 FAILED=4

string id
uint8 state
string vehicle                           # that does it, or did
string[] stops
uint32 stops_done
builtin_interfaces/Time expected_finish  # once it has ended, when it did
builtin_interfaces/Time promised_finish  # as expected when it was submitted
string message                           # why it waits, or has failed
