"""The release condition on which safety rests: no two vehicles' allocated areas may overlap."""

from basp_planner.fleet.execution.conditions.request import Refusal, ReleaseRequest


def area_is_free(request: ReleaseRequest) -> Refusal | None:
    """Refuse an item whose footprint meets another vehicle's area, whatever the plans say."""
    owners = request.fleet.areas.owners_of(request.item.footprint, besides=request.vehicle.id)
    return Refusal(waits_for=owners[0]) if owners else None
