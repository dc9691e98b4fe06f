"""Plane curves. Everything downstream sees them as chains of lines, arcs and clothoids."""
