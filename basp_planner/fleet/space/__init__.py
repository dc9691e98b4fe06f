"""Where vehicles can be, and which of those places overlap."""
