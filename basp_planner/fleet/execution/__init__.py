"""Carries out a live fleet's plans: follows each vehicle, and releases its route to it bit by bit.

A plan is a list of *items*, each a move of up to a metre or a rest. To *release* an item is to
let the vehicle drive it; a release cannot be taken back. A vehicle is *attached* while the fleet
drives it. Otherwise it is *detached*, and an obstacle to the others.

`control_loop` runs one step of all this. It is the place to start reading.
"""
