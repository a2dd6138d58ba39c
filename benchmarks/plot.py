"""The benchmark's table as bars."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from running import Cost


def draw(path: Path, costs: Mapping[str, Mapping[str, Cost]]) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, len(costs), sharex=True, sharey=True)
    for panel, (shape, programs) in zip(panels, costs.items(), strict=True):
        for place, (name, cost) in enumerate(programs.items()):
            colour = "#1f6fb2" if name.startswith("blindchi") else "#9aa3ab"
            style = {"fill": False, "hatch": "////"} if cost.scaled else {"color": colour}
            bar = panel.barh(place, cost.cpu, 0.7, edgecolor=colour, **style)
            panel.bar_label(
                bar,
                [f"{cost.cpu:,.0f}" if cost.cpu >= 10 else f"{cost.cpu:.2g}"],
                padding=3,
                fontsize=9,
            )
        panel.set(title=shape, xscale="log", xlim=(0.1, 3e5), ylim=(len(programs) - 0.4, -0.6))
        panel.set_yticks(range(len(programs)), [*programs])
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("CPU seconds, on a log scale. Hatched bars are scaled from a sample.", size=10)
    figure.savefig(path, dpi=110, metadata={"Software": None})
