"""Install the library and `basp` with pip. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))

setup(
    name="basp_planner",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["basp_planner", "basp_planner.*"]),
    package_data={"basp_planner": ["py.typed", "fleet/replay.html"]},
    install_requires=[
        "defusedxml>=0.7",
        "numba>=0.58",
        "numpy>=1.22",
        "PyYAML>=6",
        "scipy>=1.8",
        "shapely>=2.0",
        "tqdm>=4.60",
        "transforms3d>=0.4",
    ],
    extras_require={
        "plot": ["matplotlib>=3.6"],
        "map": ["pillow>=9.2"],
        "mqtt": ["paho-mqtt>=1.6"],
    },
    entry_points={"console_scripts": ["basp = basp_planner.cli.main:main"]},
)
