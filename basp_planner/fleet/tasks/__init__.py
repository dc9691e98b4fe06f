"""A fleet's tasks: the pool of open ones, the store, and their expected times."""
