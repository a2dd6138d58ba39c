"""Medians of programs that take turns, as Markdown tables, and against targets."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping

from running import Cost

Programs = Mapping[str, Callable[[], Cost]]
Targets = Mapping[str, tuple[float, float]]
"""For each, what was measured and what is needed."""


def medians(programs: Programs, repeats: int) -> dict[str, Cost]:
    """Programs take turns, so that a slow spell of the machine falls on them all."""
    runs = defaultdict(list)
    for _ in range(repeats):
        for name, program in programs.items():
            runs[name].append(cost := program())
            print(f"{name}: {cost.cpu:.2f} CPU s, {cost.wall:.2f} s", file=sys.stderr)
    return {name: sorted(costs)[repeats // 2] for name, costs in runs.items()}


def show(header: list[str], rows: list[list[str]]) -> None:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def show_costs(
    title: str, costs: Mapping[str, Mapping[str, Cost]], cell: Callable[[Cost], str], *names: str
) -> None:
    """A row for each program, and a column for each workload."""
    show([title, *costs], [[name, *(cell(own[name]) for own in costs.values())] for name in names])


def all_met(floors: Targets, ceilings: Targets) -> bool:
    verdicts = [(name, x, f"≥ {goal}", x >= goal) for name, (x, goal) in floors.items()]
    verdicts += [(name, x, f"≤ {goal}", x <= goal) for name, (x, goal) in ceilings.items()]
    rows = [[name, f"{x:.3g}", goal, "yes" if met else "**no**"] for name, x, goal, met in verdicts]
    show(["", "Measured", "Target", "Met"], rows)
    return all(met for *_, met in verdicts)
