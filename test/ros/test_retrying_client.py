"""Real servers that are killed, stay silent or take their time. Each logs every request."""

import signal
import sys

from std_srvs.srv import Trigger

from basp_planner.ros.retrying_client import RetryingClient

SERVER = """
import sys
import rclpy
from std_srvs.srv import Trigger

rclpy.init()
node, name, ignored = rclpy.create_node("server"), sys.argv[1], sys.argv[2:]
requests = []

async def serve(request, response):
    requests.append(request)
    print("request", flush=True)
    if str(len(requests)) in ignored:
        await rclpy.Future()
    response.message = name
    return response

group = rclpy.callback_groups.ReentrantCallbackGroup()
node.create_service(Trigger, "ask", serve, callback_group=group)
try:
    rclpy.spin(node)
except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
    pass
"""


def start_server(ros, name, *ignored):
    """The server never answers the requests with the numbers `ignored`, counted from 1."""
    return ros.spawn([sys.executable, "-c", SERVER, name, *map(str, ignored)])


def answer(ros, call, responses):
    ros.until(lambda: call.poll() or responses, "the response")
    return responses[0].message


def test_a_request_is_repeated_only_until_its_server_has_answered_once(ros):
    client = RetryingClient(ros.node, Trigger, "ask", first_wait=0.05)
    server = start_server(ros, "first", 1)
    responses = []
    assert answer(ros, client.call(Trigger.Request(), responses.append), responses) == "first"
    ros.handshake("server")
    requests = ros.log(server).count("request")
    assert requests >= 2 and len(responses) == 1

    client.first_wait = 0.0
    server.send_signal(signal.SIGSTOP)
    responses.clear()
    call = client.call(Trigger.Request(), responses.append)
    for _ in range(5):
        call.poll()
    server.send_signal(signal.SIGCONT)
    assert answer(ros, call, responses) == "first"
    ros.handshake("server")
    assert ros.log(server).count("request") == requests + 1


def test_a_request_to_a_killed_server_reaches_its_successor_unless_it_is_cancelled(ros):
    client = RetryingClient(ros.node, Trigger, "ask", first_wait=0.05)
    server = start_server(ros, "first")
    responses, unwanted = [], []
    assert answer(ros, client.call(Trigger.Request(), responses.append), responses) == "first"
    server.kill()
    server.wait()
    assert client.rclpy_client.service_is_ready()

    responses.clear()
    cancelled = client.call(Trigger.Request(), unwanted.append)
    call = client.call(Trigger.Request(), responses.append)
    cancelled.cancel()
    start_server(ros, "second")
    client.expect_new_server()
    ros.until(lambda: cancelled.poll() or call.poll() or responses, "the response")
    ros.handshake("server")
    assert [response.message for response in responses] == ["second"] and not unwanted
