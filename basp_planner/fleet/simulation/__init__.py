"""Assign tasks, park idle vehicles, and simulate that."""
