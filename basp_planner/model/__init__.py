"""The plain data that all other layers share: roadmaps, vehicles, poses, trajectories and drives."""
