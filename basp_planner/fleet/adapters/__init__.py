"""One interface to a vehicle, and its two kinds."""
