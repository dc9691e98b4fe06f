"""Starts from a pose that sensors gave: near the roadmap, or beside it."""
