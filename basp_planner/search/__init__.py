"""The speed profile and the search, as kernels over flat arrays. w is speed squared."""
