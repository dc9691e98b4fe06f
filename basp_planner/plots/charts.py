"""The box plots that `basp bench --plots` draws of its experiments."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from basp_planner.plots.canvas import new_figure, save

_COLOURS = ("#1b7f5c", "#e07b00")
_SERIES_SPACING = 0.36  # of the distance between two labels


def box_chart(
    series: Mapping[str, Mapping[str, list[float]]],
    x_label: str,
    y_label: str,
    path: Path,
    log: bool = False,
) -> None:
    """Write box plots, with up to two named series side by side, and each mean as a diamond.

    A series maps each label of the x axis to its values. With `log`, the y axis is logarithmic.
    """
    figure = new_figure(8, 4)
    axes = figure.subplots()
    for index, (name, groups) in enumerate(series.items()):
        colour = _COLOURS[index]
        places = np.arange(len(groups))
        axes.boxplot(
            list(groups.values()),
            positions=places + _SERIES_SPACING * (index - (len(series) - 1) / 2),
            widths=0.3,
            showmeans=True,
            medianprops={"color": colour},
            boxprops={"color": colour},
            meanprops={
                "marker": "D",
                "markersize": 4,
                "markerfacecolor": colour,
                "markeredgecolor": colour,
            },
            flierprops={"markersize": 2, "markeredgecolor": colour},
        )
        axes.plot([], [], "D", markersize=4, color=colour, label=f"{name}, mean".lstrip(", "))
        axes.set_xticks(places, list(groups))
    axes.set(xlabel=x_label, ylabel=y_label, yscale="log" if log else "linear")
    axes.grid(axis="y", color="0.92")
    axes.legend(frameon=False)
    save(figure, path)
