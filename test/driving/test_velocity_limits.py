from hypothesis import given
from hypothesis import strategies as st

from basp_planner import Vehicle
from basp_planner.driving.kinematics import ZERO_VELOCITY, Velocity
from basp_planner.driving.velocity_limits import limit_velocity

DT, MARGIN = 0.1, 1e-9
SIZES, RATES = st.floats(0.1, 3), st.floats(-3, 3)


@given(SIZES, SIZES, SIZES, st.booleans(), st.lists(st.builds(Velocity, RATES, RATES), max_size=6))
def test_whatever_is_wanted_every_limit_holds_at_once(surge, agility, radius, spins, wishes):
    vehicle = Vehicle(
        max_acceleration=surge,
        max_deceleration=surge,
        max_angular_acceleration=agility,
        turn_in_place=spins,
        min_turning_radius=radius,
    )
    last = ZERO_VELOCITY
    for wanted in (wish for wish in wishes for _ in range(15)):
        speed, rate = sent = limit_velocity(vehicle, wanted, last, DT)
        assert -0.5 <= speed <= 1.7 and abs(rate) <= 1 and abs(speed * rate) <= 0.56 + MARGIN
        assert abs(speed - last.speed) <= surge * DT + MARGIN
        assert abs(rate - last.angular_speed) <= agility * DT + MARGIN
        assert spins or abs(rate) * radius <= abs(speed) + MARGIN
        last = sent
