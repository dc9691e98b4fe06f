"""Steps 1 to 4 of the forklift recipe, run as the page has them. test/ros/test_tutorial.py drives."""

import numpy as np

from support.manual import FORKLIFT_RECIPE


def test_the_recipe_prints_what_the_page_shows_and_keeps_its_limits(tmp_path):
    FORKLIFT_RECIPE.save_files(tmp_path)
    for title in ("3. Check both", "4. Plan"):
        for step in FORKLIFT_RECIPE.section(title).steps():
            step.run(tmp_path)
    back = np.genfromtxt(tmp_path / "back.csv", delimiter=",", names=True)[:-1]
    period = 0.05
    assert back.dtype.names[-1] == "steering_angle"
    assert 0.5 < abs(np.diff(back["steering_angle"])).max() / period <= 0.6001
    assert 0.29 < abs(np.diff(back["speed"], 2)).max() / period**2 <= 0.3001
    assert back["speed"].max() <= 1.0
