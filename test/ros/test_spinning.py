import signal
import sys

NODE = """
import ctypes, signal, threading
from rclpy.node import Node
from basp_planner.ros import spinning

class Ours(Node):
    def __init__(self):
        super().__init__("ours")
        self.create_timer(0.05, lambda: print("spinning", flush=True))

{trouble}
spinning.spin_node(Ours)
"""

# PyDLL keeps the GIL, as rclpy does while it destroys a node.
STUCK = """
spinning._SHUTDOWN_TIMEOUT = 0.5
Ours.destroy_node = lambda self: ctypes.PyDLL(None).sleep(60)
"""

DEADLOCKED = """
spinning._SHUTDOWN_TIMEOUT = 0.5
lock = threading.Lock()
lock.acquire()
spinning._spin_once = lambda *_: (print("spinning", flush=True), lock.acquire())
"""

# Event.set holds its lock while it notifies.
SIGNALLED_AGAIN = """
notify_all = threading.Condition.notify_all
def interrupted(self):
    if threading.current_thread() is threading.main_thread():
        signal.raise_signal(signal.SIGINT)
    notify_all(self)
Ours.close = lambda self: setattr(threading.Condition, "notify_all", notify_all)
spin_once = spinning._spin_once
def spin(*arguments):
    threading.Condition.notify_all = interrupted
    spin_once(*arguments)
spinning._spin_once = spin
"""


def interrupted(ros, trouble):
    process = ros.spawn([sys.executable, "-c", NODE.format(trouble=trouble)])
    ros.until(lambda: "spinning" in ros.log(process), "the node")
    process.send_signal(signal.SIGINT)
    return process.wait(30)


def test_a_node_that_is_stuck_in_its_teardown_ends_and_says_where(ros):
    assert interrupted(ros, STUCK) == 1 and "spinning.py" in ros.log()


def test_a_signal_ends_a_node_whose_callback_never_returns(ros):
    assert interrupted(ros, DEADLOCKED) == 1 and "spinning.py" in ros.log()


def test_a_second_ctrl_c_in_the_middle_of_the_first_does_no_harm(ros):
    assert interrupted(ros, SIGNALLED_AGAIN) == 0, ros.log()
