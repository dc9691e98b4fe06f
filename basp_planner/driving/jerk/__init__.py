"""The follower's speed control for a vehicle with a `max_jerk`. No other vehicle runs this code.

Read from the top down:

    governor       Chooses the commanded speed in each cycle, and the time scale that goes with it.
      speed_law    Tracks a target speed.
      lookahead    Tests whether the vehicle could still brake for all that lies ahead.
      envelope     The speeds and stops along a reference, by distance.
      creep        Final positioning.
      s_curve      The quickest change of speed within the limits on acceleration and jerk.
"""
