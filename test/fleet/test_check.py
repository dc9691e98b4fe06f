from dataclasses import replace

from basp_planner import Vehicle, check_fleet
from basp_planner.model.scenario import VehicleConfig
from support.build import document, roadmap_of
from support.fleets import lane, scenario, two_way


def comb(depth=3.0):
    """A lane from "0" to "30", with a bay "p<x>" beside each of its inner nodes."""
    nodes = {str(x): (x, 0) for x in range(0, 35, 5)} | {
        f"p{x}": (x, depth) for x in range(5, 30, 5)
    }
    return two_way(
        nodes, [f"{x}-{x + 5}" for x in range(0, 30, 5)] + [f"{x}-p{x}" for x in range(5, 30, 5)]
    )


def problems(*arguments, **options):
    return check_fleet(scenario(*arguments, **options)).problems


def test_bays_block_nothing():
    result = check_fleet(scenario(comb(), ["p5", "p10"], ["0,30"], ["p5", "p10", "p25"]))
    assert (result.ok, result.suggested_parking) == (True, [])


def test_a_place_on_the_lane_is_named_with_what_it_blocks_and_bays_are_suggested():
    result = check_fleet(scenario(comb(), ["p5", "25"], ["0,30"]))
    assert result.problems == ["parking on '25' blocks stop '30'"]
    assert sorted(result.suggested_parking) == ["p10", "p15", "p20", "p25", "p5"]


def test_a_bay_that_is_too_shallow_for_the_body_blocks_the_lane():
    trips, tasks = ["p5", "p25"], ["15,30"]
    assert not problems(comb(1.4), trips, tasks, length=1.0, max_corner_deviation=0.0)
    assert "parking on 'p25' blocks stop '30'" in problems(comb(1.4), trips, tasks, length=2.0)


def test_one_vehicle_blocks_nobody():
    assert not problems(lane(), ["15"], ["0,30"])


def test_a_place_behind_another_is_named():
    assert problems(lane(), ["0", "5"], ["30,20"]) == ["parking on '5' blocks parking place '0'"]


def test_a_stop_that_is_a_parking_place_is_named():
    (problem,) = problems(comb(), ["p5", "p10"], ["0,p10"])
    assert "stop 'p10' is a parking place too" in problem


def test_an_unreachable_stop_is_named_with_its_reason():
    nodes = {"a": (0, 0), "b": (9, 0), "c": (18, 0)}
    roadmap = roadmap_of(document(nodes, [("a-b", {"two_way": True}), "b-c"]))
    first, second = problems(roadmap, ["a"], ["b,a", "c,b"])
    assert "stop 'c' cannot be both reached from the main part" in first and "one-way" in second


def test_too_few_places_and_overlapping_starts_are_named():
    assert problems(comb(), ["p5", "p10"], ["0"], ["p5"]) == [
        "there are 2 vehicles and only 1 parking places"
    ]
    assert "overlap at their starts" in problems(comb(), ["p5", "p5"], ["0"])[0]


def test_starts_on_the_lane_are_fine_if_the_vehicles_can_get_off_it():
    assert not problems(comb(), ["0", "5", "10"], ["0,30"], ["p15", "p20", "p25"])


def test_a_task_is_sure_if_one_type_can_do_it():
    fleet = scenario(comb(), ["p5", "p10"], ["0,30"])
    types = {"t": Vehicle(), "car": Vehicle(turn_in_place=False, min_turning_radius=9)}
    fleet = replace(
        fleet, types=types, vehicles=[fleet.vehicles[0], VehicleConfig("car", "car", "p10")]
    )
    assert not [text for text in check_fleet(fleet).problems if "stop" in text]
    for_car = replace(fleet, tasks=[replace(fleet.tasks[0], type="car")])
    assert [text for text in check_fleet(for_car).problems if "stop" in text and "'car'" in text]
