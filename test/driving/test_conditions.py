from basp_planner import Vehicle
from basp_planner.model.conditions import AnnouncedProfile, Conditions, RoadmapChange


def announced(conditions, **planner_limits):
    return conditions.updated({}, RoadmapChange(), {"": AnnouncedProfile(planner_limits)})


def test_a_limit_counts_as_lowered_only_while_it_is_below_an_earlier_value():
    first = announced(Conditions(), max_speed=1.0).with_own_vehicle(Vehicle(max_speed=2.0))
    assert first.lowered_limits == {}
    on_the_node = first.with_own_vehicle(Vehicle(max_speed=0.8))
    assert on_the_node.lowered_limits == {"max_speed": 0.8}
    assert announced(on_the_node, max_speed=0.9).lowered_limits == {"max_speed": 0.8}
    assert announced(on_the_node, max_speed=0.5).lowered_limits == {"max_speed": 0.5}
    assert on_the_node.with_own_vehicle(Vehicle(max_speed=2.0)).lowered_limits == {}


def test_forbidding_reverse_is_no_lowered_speed():
    reversing = Conditions().with_own_vehicle(Vehicle(max_reverse_speed=0.5))
    assert reversing.with_own_vehicle(Vehicle(max_reverse_speed=0)).lowered_limits == {}


def test_the_same_top_speeds_give_the_same_object():
    conditions = Conditions().with_own_vehicle(Vehicle())
    assert conditions.with_own_vehicle(Vehicle(max_acceleration=2.0)) is conditions
