"""`roadmap_publisher`."""
