"""Seeded roadmaps, and the experiments behind `basp bench`."""
