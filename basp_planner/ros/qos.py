"""The QoS profiles that the nodes share."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# A subscription that joins late still gets the newest message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# ROS's default: reliable and volatile.
RELIABLE = QoSProfile(depth=10)

# For subscribing to sensor data, of which only the newest counts. It matches any publisher.
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)

# For service servers. The default depth of 10 loses requests in a burst.
SERVICE_QOS = QoSProfile(depth=1000)

# For subscribing to `edge_restrictions`. Each message builds on the last, so none may be lost.
RESTRICTIONS_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
