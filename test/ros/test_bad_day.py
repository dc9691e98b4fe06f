"""A quick version of test/long/bad_day.py. test_planner_startup.py has the restart."""

from support import bad_day


def test_every_request_gets_one_right_answer_while_everything_changes(ros):
    figures = bad_day.storm(ros, 400)
    assert (figures["lost"], figures["wrong"]) == (0, 0) and figures["changes of state"] >= 3


def test_a_slow_request_holds_up_nothing(ros):
    figures = bad_day.slow_request(ros, limit=1.5)
    assert (
        not figures["wrong"]
        and figures["answers meanwhile"] > 1
        and figures["diagnostics meanwhile"] > 0
    )


def test_three_vehicles_share_a_roadmap_with_no_cross_talk(ros):
    assert not bad_day.fleet(ros)["wrong"]


def test_a_large_roadmap_arrives_whole_while_requests_are_answered(ros):
    figures = bad_day.large_roadmap(ros, 3000)
    assert not figures["wrong"] and figures["answers meanwhile"] > 1
