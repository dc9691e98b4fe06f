import ast

from support.shared import ROOT

# A folder may import those on earlier lines, and nothing else of the package.
LAYERS = [
    {"errors", "arrays", "versions", "kernel_cache"},
    {"jit"},
    {"geometry"},
    {"model"},
    {"formats", "graph", "driving"},
    {"search", "vda5050"},
    {"planning"},
    {"plots", "planner_state"},
    {"fleet"},
    {"bench"},
    {"cli"},
    {"msg", "srv", "action", "__init__", "__main__"},
    {"ros"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def test_imports_run_one_way_and_only_the_ros_shell_imports_rclpy():
    for file in (ROOT / "basp_planner").rglob("*.py"):
        layer = file.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, second, *_ in (
                    f"{prefix}{alias.name}.".split(".") for alias in node.names
                ):
                    assert top != "rclpy" or layer == "ros", file
                    assert top != "basp_planner" or second == layer or RANK[second] < RANK[layer], (
                        file,
                        second,
                    )
