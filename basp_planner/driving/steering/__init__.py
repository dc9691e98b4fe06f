"""What the follower adds for a steered vehicle: a tricycle or a car, which has a `wheelbase`.

Such a base goes where its wheel points, and the wheel takes time to turn. So the tracker chooses a
steering angle and a wheel speed, and sends the velocity that means those two.

    controller   Feedback, the wait for the wheel, and the command of each cycle.
    limits       Fits a command to the steering angle and rate.
    reference    The steering angle along a plan, and how far its rate slows the plan.
    observer     Where the wheel may be, by the commands or by a measurement.
    wheel        Converts between a wheel's motion and the body's. The simulator shares it.
"""
