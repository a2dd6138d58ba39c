"""blindchi and its peers on three shapes, as Markdown and a plot. Exits 1 if a target is missed."""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import model
import plot
from reporting import Programs, Targets, all_met, medians, show, show_costs
from running import EARLIER, EARLIER_PYTHON, HERE, Cost, Shape, Table, measure, on_cores, peer

from blindchi.backends.arithmetic.mod_square import dispatch

SHAPES = {
    "standard": Shape(100_000, 100, 2),
    "wide": Shape(1000, 1000, 10),
    "tall": Shape(1_000_000, 100, 2),
}
MOST_MB = {"standard": 6, "wide": 10, "tall": 18}
ARRAYS, NUMPY = "blindchi rlwe, from arrays", "blindchi rlwe, from arrays, no kernel"
FILES, SEAL = "blindchi rlwe, from CSV", "SEAL"
OURS, PLAIN, PHE = "blindchi paillier", "blindchi paillier, no kernel", "phe, naively"
PAILLIER, OU, SPU = "HEU Paillier", "HEU Okamoto–Uchiyama", "SPU Cheetah"
LEVEL, PLAIN_LEVEL, COUNTS = "level", "level, no kernel", "counts on elgamal"
PRIVATE = "private"
DATA = Path(os.environ.get("BLINDCHI_DATA", HERE.parents[1] / "shared" / "data"))


def lattices_on(table: Table) -> Programs:
    return {
        ARRAYS: table.from_arrays,
        SEAL: table.on_seal,
        NUMPY: partial(table.from_arrays, BLINDCHI_KERNEL="gmpy2"),
        FILES: partial(table.ours, "--backend", "rlwe"),
    }


def lattice_targets(costs: Mapping[str, Mapping[str, Cost]]) -> tuple[Targets, Targets]:
    standard, tall = costs["standard"], costs["tall"]
    floors = {
        f"rlwe from arrays, {name}: times as fast as SEAL": (own[SEAL].cpu / own[ARRAYS].cpu, 1)
        for name, own in costs.items()
    }
    floors["rlwe from CSV: times as fast as SPU"] = (standard[SPU].cpu / standard[FILES].cpu, 5)
    ceilings = {
        f"rlwe, {name}: MB of traffic": (own[FILES].traffic / 1e6, MOST_MB[name])
        for name, own in costs.items()
    }
    for name in (ARRAYS, FILES):
        ceilings[f"{name}, tall: GiB of memory"] = (tall[name].peak_mib / 1024, 1)
        ceilings[f"{name}: time for ten times the rows"] = (tall[name].cpu / standard[name].cpu, 11)
    return floors, ceilings


def programs_on(table: Table) -> Programs:
    def phe() -> Cost:
        whole, hundred = peer("phe", table.array).output.split()
        return Cost(float(whole), output=hundred, scaled=True)

    return {
        OURS: table.ours,
        PLAIN: partial(table.ours, BLINDCHI_KERNEL="gmpy2"),
        SPU: partial(peer, "spu", table.array),
        OU: partial(peer, "heu", table.array, "ou"),
        PAILLIER: partial(peer, "heu", table.array, "zpaillier"),
        PHE: phe,
    }


def programs_on_the_curve(table: Table) -> Programs:
    level = partial(table.ours, "--protocol", "level")
    counts = partial(table.ours, "--protocol", "counts", "--backend", "elgamal")
    return {
        LEVEL: level,
        PLAIN_LEVEL: partial(level, BLINDCHI_KERNEL="gmpy2"),
        f"{LEVEL}, {EARLIER}": partial(level, python=EARLIER_PYTHON),
        PRIVATE: table.private,
        COUNTS: counts,
        f"{COUNTS}, {EARLIER}": partial(counts, python=EARLIER_PYTHON),
    }


def show_model(standard: Table, inside: dict, measured: Mapping[Shape, Cost]) -> None:
    start = measure(sys.executable, "-c", "import blindchi._cli.scoring").cpu
    (halves, in_halves), (fulls, in_fulls) = inside["half"], inside["full"]
    rest = (inside["all"] - in_halves - in_fulls - start) / standard.shape.rows
    prices = model.Prices(
        start, in_halves / halves, in_fulls / fulls, rest / standard.shape.columns
    )
    print(f"The multiplier has {(in_halves + in_fulls) / inside['all']:.0%} of the standard work:")
    print(f"{halves:,} products mod p², and {fulls:,} mod N². In seconds, {prices}\n")
    rows = [
        [
            f"{shape.rows:,}",
            f"{model.seconds(shape, prices):,.1f}",
            f"{measured[shape].cpu:.1f}" if shape in measured else "",
            f"{model.traffic(shape) / 1e6:,.1f}",
        ]
        for shape in [*measured, Shape(10**9, 100, 2)]
    ]
    show(["Rows", "Model, CPU s", "Measured, CPU s", "Traffic, MB"], rows)


def seconds(cost: Cost) -> str:
    return f"{cost.cpu:,.0f} (scaled)" if cost.scaled else f"{cost.cpu:.3g}"


def usage(cost: Cost) -> str:
    return f"{cost.wall:.1f} s, {cost.peak_mib:,.0f} MiB"


def megabytes(cost: Cost) -> str:
    return f"{cost.traffic / 1e6:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of each run that has a target")
    parser.add_argument("--plot", type=Path, default=HERE.parent / "docs" / "performance.png")
    options = parser.parse_args()
    print(f"Kernel: {dispatch.chosen(2048)}\n")

    with tempfile.TemporaryDirectory() as folder:
        standard, wide, tall = (Table(s, Path(folder, name)) for name, s in SHAPES.items())
        # These are short, so they are repeated more often.
        lattices = [
            medians(lattices_on(own), 3 * options.repeats) for own in (standard, wide, tall)
        ]
        on_the_curve = programs_on_the_curve(standard)
        ours = medians({**programs_on(standard), **on_the_curve}, options.repeats)
        curve = {name: ours.pop(name) for name in on_the_curve}
        pinned = {k: partial(tall.ours, python=v) for k, v in on_cores().items()}
        scaling = medians(pinned | {"tenth": partial(standard.ours)}, options.repeats)
        # HEU's work is in proportion to the rows, and would take half an hour here.
        known = {name: partial(Cost, 10 * ours[name].cpu, scaled=True) for name in (OU, PAILLIER)}
        costs = {
            "standard": ours,
            "wide": medians(programs_on(wide), 1),
            "tall": medians({**programs_on(tall), **known, OURS: lambda: scaling["two"]}, 1),
        }
        costs = {name: own | costs[name] for name, own in zip(costs, lattices, strict=True)}
        show_costs("CPU s", costs, seconds, *costs["standard"])
        plot.draw(options.plot, costs)
        show_costs("Wall time, memory", costs, usage, ARRAYS, FILES, SEAL, OURS, PLAIN, SPU)
        show_costs("Traffic, MB", costs, megabytes, FILES, SEAL, OURS)
        if dispatch.chosen(2048) != "gmpy2":
            inside = json.loads(
                measure(sys.executable, HERE / "inside.py", *standard.arguments()).output
            )
            show_model(standard, inside, {standard.shape: ours[OURS], tall.shape: scaling["one"]})

    show(["", "CPU s", "MB"], [[name, seconds(own), megabytes(own)] for name, own in curve.items()])
    floors = {
        "Times as fast as HEU Paillier": (ours[PAILLIER].cpu / ours[OURS].cpu, 20),
        "Times as fast as HEU Okamoto–Uchiyama": (ours[OU].cpu / ours[OURS].cpu, 3),
        "Times as fast as SPU": (ours[SPU].cpu / ours[OURS].cpu, 1.5),
        "On gmpy2, times as fast as HEU Paillier": (ours[PAILLIER].cpu / ours[PLAIN].cpu, 3),
        "Tall, two cores against one": (scaling["one"].wall / scaling["two"].wall, 1.6),
    }
    for name, gain in [(LEVEL, 2), (COUNTS, 5)]:
        before = curve[f"{name}, {EARLIER}"]
        floors[f"{name}: times as fast as {EARLIER}"] = (before.cpu / curve[name].cpu, gain)
    ceilings = {
        "Time for ten times the rows": (scaling["two"].cpu / scaling["tenth"].cpu, 11),
        "Tall, GiB of memory": (scaling["two"].peak_mib / 1024, 2),
        "Time of level, against contingency on gmpy2": (curve[LEVEL].cpu / ours[PLAIN].cpu, 2),
        "The same, with level on gmpy2 too": (curve[PLAIN_LEVEL].cpu / ours[PLAIN].cpu, 2),
        "Time of private, against contingency": (curve[PRIVATE].cpu / ours[OURS].cpu, 15),
        "Bytes a row": (ours[OURS].traffic / standard.shape.rows, 45),
    }
    breast = [DATA / f"fate/breast_hetero_{side}.csv" for side in ("guest", "host")]
    if breast[0].exists():
        taken = float(measure(sys.executable, HERE / "inside.py", *breast).output)
        ceilings["FATE's breast data, in phe encryptions"] = (
            100 * taken / float(ours[PHE].output),
            100,
        )
    else:
        print("FATE's breast data is absent: set BLINDCHI_DATA.\n")
    met = [all_met(*lattice_targets(costs)), all_met(floors, ceilings)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
