"""What the user describes: the roadmap, the vehicle and poses."""
