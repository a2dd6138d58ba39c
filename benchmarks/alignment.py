"""The real job: match two CSV files by their IDs, then score. Exits 1 if a target is missed.

Felix has 100 binary columns, and half of the smaller table's IDs are in both.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from reporting import all_met, medians, show, show_costs
from running import EARLIER, EARLIER_PYTHON, Cost, Shape, Table, peer

from blindchi.backends.arithmetic import ristretto

SHAPES = {
    "100,000 a side": Shape(50_000, 100, 2, only_hers=50_000, only_his=50_000),
    "1,000,000 a side": Shape(500_000, 100, 2, only_hers=500_000, only_his=500_000),
    "20,000 and 2,000,000": Shape(10_000, 100, 2, only_hers=10_000, only_his=1_990_000),
}
OURS, PLAIN, BEFORE = "blindchi", "blindchi, no kernel", f"blindchi {EARLIER}"
SPU, OPENMINED = "SPU, RR22 and Cheetah", "openmined.psi, matching alone"


def ours(table: Table, **options: object) -> Cost:
    return table.ours("--align", "psi", "--backend", "rlwe", **options)


def on_spu(table: Table) -> Cost:
    return peer("spu", table.array, *table.id_files)


def usage(cost: Cost) -> str:
    return f"{cost.cpu:.1f} CPU s, {cost.wall:.1f} s, {cost.peak_mib:,.0f} MiB"


def main() -> None:
    print(f"Kernel: {ristretto.obstacle() or 'AVX2'}\n")
    with tempfile.TemporaryDirectory() as folder:
        tables = {name: Table(shape, Path(folder, name)) for name, shape in SHAPES.items()}
        usual, *larger = tables
        programs = {OURS: ours, SPU: on_spu, BEFORE: partial(ours, python=EARLIER_PYTHON)}
        costs = {usual: medians({k: partial(own, tables[usual]) for k, own in programs.items()}, 3)}
        costs[usual][PLAIN] = ours(tables[usual], BLINDCHI_KERNEL="gmpy2")
        costs[usual][OPENMINED] = peer("psi", *tables[usual].id_files, SHAPES[usual].rows)
        for name in larger:
            costs[name] = medians({k: partial(programs[k], tables[name]) for k in (OURS, SPU)}, 1)

    show(["", usual], [[name, usage(cost)] for name, cost in costs[usual].items()])
    show_costs("", costs, usage, OURS, SPU)
    show_costs("Traffic, MB", costs, lambda cost: f"{cost.traffic / 1e6:.1f}", OURS)
    small, large = costs[usual], costs[larger[0]]
    floors = {
        f"Times as fast as {BEFORE}": (small[BEFORE].cpu / small[OURS].cpu, 2.5),
        "Times as fast as openmined.psi": (small[OPENMINED].cpu / small[OURS].cpu, 1),
    }
    ceilings = {
        "Time for ten times the IDs": (large[OURS].cpu / small[OURS].cpu, 11),
        "GiB of memory for a million": (large[OURS].peak_mib / 1024, 1.5),
    }
    sys.exit(not all_met(floors, ceilings))


if __name__ == "__main__":
    main()
