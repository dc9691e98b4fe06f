"""What ROS asks of a vehicle's id."""

from rclpy.exceptions import NameValidationException
from rclpy.validate_namespace import validate_namespace

from basp_planner.errors import RequestError
from basp_planner.model.scenario import VehicleConfig


def check_namespace(config: VehicleConfig) -> None:
    """Raise RequestError unless a follower can have a vehicle's id as its namespace."""
    try:
        validate_namespace(f"/{config.id}")
    except NameValidationException:
        raise RequestError(
            f"vehicle {config.id!r} is a follower, so its id is a ROS namespace: letters, digits and "
            "underscores, with no digit first. Rename it, or give it a vda5050 key"
        ) from None
