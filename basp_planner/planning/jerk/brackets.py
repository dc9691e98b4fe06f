"""Find where a function passes zero, from the safe side, by regula falsi (Anderson and Björck's form).

A kernel cannot be passed a function, so the caller keeps the loop: it evaluates the function at `guess`,
and hands the value to `narrowed`, until `is_closed`.
"""

from typing import NamedTuple

from basp_planner.jit import inline

_MOST_STEPS = 100
_SECANT_STEPS = 12  # after which every other step bisects, as the function may have a jump
_PRECISION = 1e-15  # relative


class Bracket(NamedTuple):
    """An interval over which a function rises past zero. Its values are held with half the tolerance added."""

    safe: float  # where the function is at most 0
    unsafe: float  # where it is above 0. This is the higher end
    safe_value: float
    unsafe_value: float
    tolerance: float  # a value this little below 0 will do
    last_side: int  # -1 if the last step moved `safe`, and 1 if it moved `unsafe`
    steps: int


@inline
def bracket_of(
    safe: float, unsafe: float, safe_value: float, unsafe_value: float, tolerance: float
) -> Bracket:
    """Return the bracket with these ends. It is closed at once if `safe_value` is near or above 0."""
    if safe_value >= -tolerance:
        unsafe = safe
    aim = tolerance / 2
    return Bracket(safe, unsafe, safe_value + aim, unsafe_value + aim, tolerance, 0, 0)


@inline
def is_closed(bracket: Bracket) -> bool:
    """Whether `safe` is the result."""
    width = bracket.unsafe - bracket.safe
    return width <= _PRECISION * abs(bracket.unsafe) or bracket.steps == _MOST_STEPS


@inline
def guess(bracket: Bracket) -> float:
    """Return where to evaluate the function next."""
    share = bracket.safe_value / (bracket.safe_value - bracket.unsafe_value)
    if not 0 < share < 1 or (bracket.steps > _SECANT_STEPS and bracket.steps % 2):
        share = 0.5
    return bracket.safe + share * (bracket.unsafe - bracket.safe)


@inline
def narrowed(bracket: Bracket, place: float, value: float) -> Bracket:
    """Return the bracket that is left, given the function's value at one more place."""
    safe, unsafe, safe_value, unsafe_value, tolerance, last_side, steps = bracket
    aimed = value + tolerance / 2
    if value > 0:
        if last_side > 0:
            safe_value *= _damping(aimed, unsafe_value)
        return Bracket(safe, place, safe_value, aimed, tolerance, 1, steps + 1)
    if value >= -tolerance:
        unsafe = place
    elif last_side < 0:
        unsafe_value *= _damping(aimed, safe_value)
    return Bracket(place, unsafe, aimed, unsafe_value, tolerance, -1, steps + 1)


@inline
def _damping(value: float, previous: float) -> float:
    """Return the factor on the value at an end that has stayed put twice, which draws the next guess there."""
    factor = 1 - value / previous
    return factor if factor > 0 else 0.5
