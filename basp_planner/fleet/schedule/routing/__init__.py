"""Find plans that keep clear of each other."""
