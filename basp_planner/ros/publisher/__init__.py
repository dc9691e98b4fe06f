"""The executable `roadmap_publisher`, which puts a roadmap file on the topic `roadmap`."""
