"""Plane curves. Everything downstream sees them as chains of lines and circular arcs."""
