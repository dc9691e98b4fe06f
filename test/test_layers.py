import ast

from support.shared import ROOT

# A folder may import those on earlier lines, and nothing else of the package.
LAYERS = [
    {"errors", "arrays", "versions", "kernel_cache"},
    {"jit"},
    {"geometry"},
    {"model"},
    {"formats", "graph", "driving"},
    {"search", "vda5050", "walls"},
    {"planning"},
    {"plots", "planner_state"},
    {"fleet"},
    {"bench"},
    {"cli"},
    {"msg", "srv", "action", "__init__", "__main__"},
    {"ros"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported_names(file):
    """Yield the dotted name of everything that a file imports, at any depth."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way_and_only_the_ros_shell_imports_rclpy():
    package = ROOT / "basp_planner"
    for file in package.rglob("*.py"):
        layer = file.relative_to(package).parts[0].removesuffix(".py")
        for name in imported_names(file):
            library, _, rest = name.partition(".")
            if library == "rclpy":
                assert layer == "ros", (file, name)
            elif library == "basp_planner":
                imported_layer, _, _ = rest.partition(".")
                assert imported_layer == layer or RANK[imported_layer] < RANK[layer], (file, name)
