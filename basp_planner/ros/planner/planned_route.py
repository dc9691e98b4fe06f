"""Convert a route that has just been planned into the forms that the response and the topics take."""

import uuid
from dataclasses import fields
from functools import cached_property
from typing import Any

from basp_planner.model.trajectory import Trajectory
from basp_planner.planner_state.state import PlanningContext
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.planning.route import Route, motion_of, was_cut_short
from basp_planner.ros.itinerary_message import itinerary_to_message
from basp_planner.ros.path_messages import path_message
from basp_planner.ros.planner.settings import PlannerSettings
from basp_planner.ros.route_messages import trajectory_to_message

MAX_PATH_POSES = 20_000  # a longer path gets a wider spacing


class PlannedRoute:
    """A route with what its messages need. Each form is made once, and only if it is asked for.

    Attributes:
        route: As the library returned it.
        header: The roadmap's frame, and the time at which the route starts.
        route_id: The request's, or else a random one.
        profile: The request's load profile.
        settings: The node's parameters when the request came.
    """

    def __init__(
        self,
        route: Route,
        context: PlanningContext,
        header: Any,
        route_id: str,
        profile: str,
        settings: PlannerSettings,
    ) -> None:
        self.route = route
        self.header = header
        self.route_id = route_id or uuid.uuid4().hex[:12]
        self.profile = profile
        self.settings = settings
        self._roadmap = context.planner.roadmap
        self._revision = context.revision

    @cached_property
    def trajectory_samples(self) -> Trajectory:
        """The vehicle's states at equal steps of time."""
        return self.route.sample(self.settings.sample_period)

    @cached_property
    def path_samples(self) -> Trajectory:
        """The vehicle's states at equal steps of distance."""
        spacing = max(self.settings.path_spacing, self.route.length / MAX_PATH_POSES)
        return motion_of(self.route).along(spacing)

    @cached_property
    def trajectory_message(self) -> Any:
        """The SpeedTrajectory."""
        route = self.route
        return trajectory_to_message(
            self.trajectory_samples,
            is_steered=motion_of(route).vehicle.wheelbase is not None,
            header=self.header,
            route_id=self.route_id,
            node_ids=route.node_ids,
            node_times=route.node_times,
            node_levels=[self._roadmap.nodes[node_id].level for node_id in route.node_ids],
            edge_ids=route.edge_ids,
            revision=self._revision,
            profile=self.profile,
        )

    @cached_property
    def itinerary_message(self) -> Any:
        """The Itinerary."""
        whole = itinerary_of(self.route, self._roadmap, False)
        split = itinerary_of(self.route, self._roadmap, True)
        return itinerary_to_message(
            whole, split, self.header, self.route_id, self._revision, self.profile
        )

    def fill_response(self, response: Any, request: Any) -> None:
        """Fill in the response to a PlanRoute request."""
        route = self.route
        for field in fields(Route):  # the response has each under the same name
            setattr(response, field.name, getattr(route, field.name))
        response.reversed_length = route.reversed_length
        response.goal_distance = route.goal_distance
        response.penalty = route.penalty
        # With a max_jerk, a route may not be `optimal` for want of a proof.
        if was_cut_short(route):
            response.message = (
                f"a limit cut the search short; the optimum is at least {route.lower_bound:.4g} s"
            )
        if request.summary_only:
            response.trajectory.header = self.header
            response.trajectory.route_id = self.route_id
        else:
            response.trajectory = self.trajectory_message
            response.path = path_message(self.path_samples, self.header, self.settings.timed_path)
        if request.with_itinerary:
            response.itinerary = self.itinerary_message
