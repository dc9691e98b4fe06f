"""The fleet node."""
