"""What the planning thread does: it gets a picture of the fleet, and proposes plans."""
