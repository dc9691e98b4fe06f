"""Pictures of roadmaps and routes. Only `sketch` works without Matplotlib."""
