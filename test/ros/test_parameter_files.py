import pytest
import rclpy

from basp_planner.ros.parameter_files import ignored_parameters

SLOW = "{ros__parameters: {vehicle: {max_speed: 0.5}}}"


def written(folder, text):
    (folder / "agv.yaml").write_text(text)
    return ["--params-file", str(folder / "agv.yaml")]


def test_a_file_gets_a_warning_just_where_ros_ignores_it(ros):
    keys = "n", "/n", "/**", "/*", "**", "/*/n", "/**/n", "/agv1/n", "agv1/n", "/agv1/*", "/agv1/**"
    texts = [f"'{key}': {SLOW}" for key in keys] + [f"/agv1:\n  n: {SLOW}", f"/**:\n  n: {SLOW}"]
    for namespace in ("", "/agv1", "/hall/agv1"):
        for text in texts:
            arguments = written(ros.home, text)
            node = rclpy.create_node(
                "n",
                namespace=namespace,
                context=ros.node.context,
                cli_args=["--ros-args", *arguments],
                enable_rosout=False,
                start_parameter_services=False,
            )
            applies = node.declare_parameter("vehicle.max_speed", 1.7).value == 0.5
            node.destroy_node()
            warnings = ignored_parameters(arguments, f"{namespace}/n", [], [])
            assert applies != bool(warnings), (namespace, text, warnings)


@pytest.mark.parametrize(
    ("text", "given", "words"),
    [
        (f"/**: {SLOW}\nn: {SLOW}", [], "under '/n' does not apply to /agv1/n"),
        (f"/agv1/n: {SLOW}\n/agv2/n: {SLOW}", [], None),
        ("/**/n: {ros__parameters: {rat: 1}}", ["rat"], "'rat' is ignored; did you mean 'rate'"),
        ("/**: {ros__parameters: {other: 1}}", ["other"], None),
    ],
)
def test_only_what_was_meant_for_the_node_gets_a_warning(tmp_path, text, given, words):
    warnings = ignored_parameters(written(tmp_path, text), "/agv1/n", given, ["rate"])
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_a_node_logs_its_limits_and_that_its_file_missed_it(ros):
    ros.start("follower_node", {}, "agv1", written(ros.home, f"basp_follower: {SLOW}"))
    ros.until(lambda: "sets nothing for /agv1/basp_follower" in ros.log(), "the warning")
    assert "vehicle: max_speed 1.7," in ros.log() and "'/**/basp_follower'" in ros.log()


def test_a_malformed_file_ends_the_node_with_its_name(ros):
    node = ros.start("sim_node", arguments=written(ros.home, "max_speed: 0.5"))
    assert node.wait(60) == 2 and "agv.yaml" in ros.log()
