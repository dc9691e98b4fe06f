import time

from rclpy.action import ActionServer

from basp_planner.action import DriveRoute


class SlowToReturn:
    """A client's handle whose sender loses the processor just after each request has left."""

    def __init__(self, handle):
        self._handle = handle

    def __getattr__(self, name):
        def send_and_pause(request):
            number = getattr(self._handle, name)(request)
            time.sleep(0.2)
            return number

        return send_and_pause if name.startswith("send_") else getattr(self._handle, name)

    def __enter__(self):
        return self._handle.__enter__()

    def __exit__(self, *exception):
        return self._handle.__exit__(*exception)


def test_a_response_that_comes_before_its_sender_has_returned_is_not_lost(ros):
    def execute(goal):
        goal.succeed()
        return DriveRoute.Result(message="done")

    ros.wait(
        ros._executor.create_task(ActionServer, ros.node, DriveRoute, "drive", execute), "a server"
    )
    client = ros.action(DriveRoute, "drive")
    ros.until(client.server_is_ready, "the server")
    client._client_handle = SlowToReturn(client._client_handle)
    goal = ros.wait(client.send_goal_async(DriveRoute.Goal()), "the acceptance", 10)
    assert ros.wait(goal.get_result_async(), "the result", 10).result.message == "done"
