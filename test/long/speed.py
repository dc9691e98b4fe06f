"""Run `basp bench requests speed` on the reference cases in ../shared."""

from basp_planner import Vehicle
from basp_planner.bench.cases import Case
from basp_planner.bench.measure import Options
from basp_planner.bench.speed import request_table, speed
from support.build import roadmap_of
from support.shared import cases

if __name__ == "__main__":
    plain = [
        Case(c["name"], roadmap_of(c["roadmap"]), Vehicle(**c["vehicle"])) for c in cases("large")
    ]
    large = [case for case in plain if case.name in ("warehouse 3400", "grid 100")]
    runs = [(case._replace(vehicle=Vehicle()), case.vehicle) for case in large]
    print(request_table(runs, Options()), flush=True)
    print(*speed(Options(cases=plain)))
