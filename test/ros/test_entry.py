from basp_planner.ros.entry import refusal


def test_humble_is_refused_with_the_distributions_that_work():
    assert "Jazzy and Kilted" in refusal("3.3.16")
    assert not any(map(refusal, ("7.1.6", "9.1.2", "10.0.0")))
