import pytest

from basp_planner.ros.roadmap_subscriber import DuplicateFilter


def taken(arrivals, period=0.0):
    """An arrival is a subscription, L for latched or V for volatile, and then the message."""
    duplicates = DuplicateFilter()
    return "".join(
        message
        for index, (subscription, message) in enumerate(arrivals.split())
        if not duplicates.is_copy(subscription, message.encode(), index * period)
    )


@pytest.mark.parametrize(
    ("arrivals", "sent"),
    [
        ("La Va Lb Vb", "ab"),
        ("La Lb Va Vb", "ab"),
        ("Va Vb La", "ab"),  # b is from a volatile publisher, and the late copy must not undo it
        ("La Lb La Va Vb Va", "aba"),
        ("Va Vb Va", "aba"),
    ],
)
def test_each_roadmap_is_taken_once_and_in_the_order_of_sending(arrivals, sent):
    assert taken(arrivals) == sent


def test_a_latched_roadmap_that_had_no_copy_can_be_sent_again_later():
    assert taken("La Vb Va", period=5.0) == "aba"
