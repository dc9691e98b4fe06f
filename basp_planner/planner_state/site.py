# ruff: noqa  # RENAMED
# fmt: off  # RENAMED
from basp_planner.planner_state.state import PlannerState as PlannerState  # RENAMED
from basp_planner.planner_state.state import PlanningContext as PlanningContext  # RENAMED
from basp_planner.planner_state.state import warm_up as warm_up  # RENAMED

Site = PlannerState  # RENAMED
View = PlanningContext  # RENAMED
