"""Decides which vehicle takes which task, for a simulated shift and a live fleet alike."""
