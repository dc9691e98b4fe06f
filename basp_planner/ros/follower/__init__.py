"""`follower_node`."""
