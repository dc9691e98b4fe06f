"""The lifecycle node `route_server`. It wires together the parts that this folder's `__init__.py` lists.

Its actions and services exist from the start. They refuse their requests until the state allows them.
"""

from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from nav2_msgs.srv import DynamicEdges, SetRouteGraph
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.task import Future
from std_srvs.srv import Trigger

from basp_planner.model.vehicle import check_profile_name
from basp_planner.planner_state.state import warm_up
from basp_planner.ros.clock import steady_clock
from basp_planner.ros.nav2.bond import Heartbeat
from basp_planner.ros.nav2.compute_action import ComputeRouteAction
from basp_planner.ros.nav2.graph_keeper import GraphKeeper
from basp_planner.ros.nav2.plugins import PluginSettings, read_plugins
from basp_planner.ros.nav2.route_planner import RoutePlanner
from basp_planner.ros.nav2.settings import READ_ONLY, RouteServerSettings
from basp_planner.ros.nav2.track_action import TrackRouteAction
from basp_planner.ros.nav2.vehicle_state import VehicleStateSource
from basp_planner.ros.nav2.worker import resolve
from basp_planner.ros.parameters import ParameterGroup, vehicle_parameters
from basp_planner.ros.qos import SERVICE_QOS
from basp_planner.ros.spinning import close_on_shutdown

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


def start_route_server() -> "RouteServer":
    """Load the search, and then make the node. Nav2's manager waits for a node, but not for a transition."""
    warm_up()
    return RouteServer()


class RouteServer(LifecycleNode):
    """The node that takes the place of nav2_route's.

    Attributes:
        is_busy: Whether it is active, so that its last messages must go out before its process ends.
    """

    def __init__(self) -> None:
        super().__init__("route_server")
        self.is_busy = False
        self._is_configured = False
        # rclpy has no public list of the parameters that a node was given.
        given = {name: parameter.value for name, parameter in self._parameter_overrides.items()}
        plugins = self._declare_plugins(given)
        self._vehicle = vehicle_parameters(self, self._on_vehicle_change)
        self._settings = ParameterGroup(
            self, RouteServerSettings, "", self._on_settings_change, self._check, READ_ONLY
        )
        settings = self._settings.value
        self._check(settings)

        self._graphs = GraphKeeper(self, self._vehicle, self._settings)
        vehicle_state = VehicleStateSource(self, lambda: self._settings.value)
        planner = RoutePlanner(self, self._graphs, vehicle_state, plugins.uses_goal_orientation)
        self._compute = ComputeRouteAction(self, planner)
        self._track = TrackRouteAction(self, planner, settings, plugins)
        if "vehicle.max_speed" not in given:
            self._assume_top_speed()
        self._heartbeat = Heartbeat(self, settings.bond_heartbeat_period)
        self._create_services(plugins)
        self._answer_invalid_transitions()
        close_on_shutdown(self)
        if settings.autostart_node:
            self._autostart_timer = self.create_timer(0.0, self._autostart, clock=steady_clock())

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        """Load `graph_filepath`, if it is set."""
        file = self._settings.value.graph_filepath
        if not file:
            self.get_logger().info("graph_filepath is not set; waiting for set_route_graph")
        elif not self._graphs.load_now(file):
            return FAILURE
        self._is_configured = True
        return SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        """Accept goals, and form the bond."""
        self.is_busy = True
        self._compute.server.activate()
        self._track.activate()
        self._heartbeat.start()
        self.get_logger().info("active")
        return SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        """End all goals, stop a vehicle that has a route, and break the bond."""
        self.close()
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Forget the graph, with its closures and costs."""
        self._is_configured = False
        self._graphs.clear()
        self._track.tracker.set_closed_edges(frozenset())
        return SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        """Deactivate, and clean up."""
        self.close()
        return self.on_cleanup(state)

    def on_error(self, state: Any) -> TransitionCallbackReturn:
        """Return to the unconfigured state."""
        self.get_logger().error(f"the transition from the state {state.label} failed")
        return self.on_shutdown(state)

    def close(self) -> None:
        """Stop all work. `spin_node` calls this too."""
        if self.is_busy:
            self.is_busy = False
            self._compute.server.deactivate()
            self._track.deactivate()
            self._heartbeat.stop()

    def _declare_plugins(self, given: dict[str, Any]) -> PluginSettings:
        plugins = read_plugins(given)
        for name in plugins.parameters:
            descriptor = ParameterDescriptor(
                description="A parameter of nav2_route", read_only=True, dynamic_typing=True
            )
            self.declare_parameter(name, None, descriptor)
        for warning in plugins.warnings:
            self.get_logger().warning(warning)
        return plugins

    def _assume_top_speed(self) -> None:
        """Send limits as percentages, as one in m/s can raise a controller's own top speed."""
        top_speed = self._track.assumed_top_speed = self._vehicle.value.max_speed
        self.get_logger().warning(
            f"vehicle.max_speed is not set, so routes are planned for {top_speed:g} m/s, and speed "
            "limits are percentages of the controller's own top speed; set vehicle.* to plan for "
            "your vehicle"
        )

    def _create_services(self, plugins: PluginSettings) -> None:
        self.create_service(
            SetRouteGraph,
            "~/set_route_graph",
            self._set_route_graph,
            callback_group=ReentrantCallbackGroup(),  # other callbacks go on while it waits
        )
        self.create_service(
            DynamicEdges,
            f"~/{plugins.dynamic_edges_name}/adjust_edges",
            self._adjust_edges,
            qos_profile=SERVICE_QOS,
        )
        self.create_service(Trigger, f"~/{plugins.rerouting_name}/reroute", self._reroute)
        self.create_service(Trigger, "~/release_speed_limit", self._release_speed_limit)

    def _answer_invalid_transitions(self) -> None:
        """Make `change_state` refuse a transition that the state does not have.

        Jazzy's rclpy raises instead, and sends no response. Nav2's manager would wait for that for
        ever when it deactivates a node that has been respawned.
        """
        service = next(service for service in self.services if service.srv_type is ChangeState)
        change_state = service.callback

        def change_state_or_refuse(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError as error:  # rclpy has no public names for its subclasses
                self.get_logger().warning(f"transition {request.transition.id} refused: {error}")
                response.success = False
                return response

        service.callback = change_state_or_refuse

    def _autostart(self) -> None:
        self._autostart_timer.cancel()
        if self.trigger_configure() == SUCCESS:
            self.trigger_activate()

    def _check(self, settings: RouteServerSettings) -> None:
        check_profile_name(self._vehicle.value, settings.profile)

    def _on_settings_change(self) -> None:
        tracker = self._track.tracker
        has_new_profile = tracker.settings.profile != self._settings.value.profile
        tracker.settings = self._settings.value
        if has_new_profile:
            tracker.invalidate_route()

    def _on_vehicle_change(self) -> None:
        if self._vehicle.value.max_speed != self._track.assumed_top_speed:
            self._track.assumed_top_speed = None
        self._graphs.update_vehicle()
        self._track.tracker.invalidate_route()

    def _is_ready_for(self, service: str) -> bool:
        if not self._is_configured:
            self.get_logger().warning(f"{service} refused: the route server is not configured")
        return self._is_configured

    async def _set_route_graph(self, request: Any, response: Any) -> Any:
        if self._is_ready_for("set_route_graph"):
            loaded = Future(executor=self.executor)
            self._graphs.load(request.graph_filepath, partial(self._on_graph_loaded, loaded))
            response.success = await loaded
        return response

    def _on_graph_loaded(self, loaded: Future, is_accepted: bool) -> None:
        if is_accepted:
            self._track.tracker.invalidate_route()
        resolve(self, loaded, is_accepted)

    def _adjust_edges(self, request: Any, response: Any) -> Any:
        if self._is_ready_for("adjust_edges"):
            response.success = self._graphs.adjust_edges(request)
            self._track.tracker.set_closed_edges(self._graphs.dynamic_edges.closed)
        return response

    def _reroute(self, request: Any, response: Any) -> Any:
        response.success = self._track.tracker.reroute()
        response.message = "" if response.success else "no route is being tracked"
        return response

    def _release_speed_limit(self, request: Any, response: Any) -> Any:
        response.success = self._track.release()
        response.message = "" if response.success else "a route is being tracked; cancel it first"
        return response
