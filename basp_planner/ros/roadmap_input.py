from basp_planner.ros import roadmap_subscriber  # RENAMED

RoadmapInput = roadmap_subscriber.RoadmapSubscriber  # RENAMED
