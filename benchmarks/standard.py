"""The standard work, binary columns at 2,048 bits, for blindchi and for HEU's Paillier.

Each is timed as a whole process, in CPU seconds. Exits 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2_contingency

LEAST_SPEEDUP = 3
MOST_BYTES_A_ROW = 45


class Cost(NamedTuple):
    cpu: float
    wall: float
    peak_mib: float


def measure(*command: str | Path) -> tuple[Cost, bytes]:
    start = time.monotonic()
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{command[0]} failed")
        output.seek(0)
        wall = time.monotonic() - start
        return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024), output.read()


def write_csv(path: Path, names: list[str], columns: NDArray[np.uint8]) -> None:
    rows = np.column_stack([np.arange(columns.shape[1]), columns.T])
    np.savetxt(path, rows, "%d", ",", header=",".join(["id", *names]), comments="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heu-python", required=True, help="an interpreter that has sf-heu")
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--columns", type=int, default=100)
    options = parser.parse_args()

    table = np.random.default_rng(0).integers(0, 2, (1 + options.columns, options.rows), np.uint8)
    with tempfile.TemporaryDirectory() as name:
        labels, features, array = (Path(name, file) for file in ("c.csv", "f.csv", "table.npy"))
        write_csv(labels, ["y"], table[:1])
        write_csv(features, [str(k + 1) for k in range(options.columns)], table[1:])
        np.save(array, table)
        command = ["-m", "blindchi", "run", labels, features, "--id", "id", "--label", "y"]
        ours, output = measure(sys.executable, *command, "--json")
        heu, _ = measure(
            options.heu_python, Path(__file__).with_name("peer_heu.py"), array, "zpaillier"
        )

    result = json.loads(output)
    for feature in result["features"]:
        counts = np.bincount(2 * table[int(feature["name"])] + table[0]).reshape(2, 2)
        expected = chi2_contingency(counts, correction=False).statistic
        np.testing.assert_allclose(feature["chi2"], expected, rtol=1e-9, atol=2**-48)

    print(f"{options.rows:,} rows × {options.columns} columns\n")
    print(f"{'':14}{'CPU s':>8}{'wall s':>8}{'peak MiB':>10}")
    for title, cost in [("blindchi", ours), ("HEU Paillier", heu)]:
        print(f"{title:14}{cost.cpu:8.1f}{cost.wall:8.1f}{cost.peak_mib:10.0f}")
    speedup, traffic = heu.cpu / ours.cpu, result["bytes"] / options.rows
    print(f"\n{speedup:.1f} times as fast (target {LEAST_SPEEDUP})")
    print(f"{traffic:.1f} bytes a row (target {MOST_BYTES_A_ROW})")
    sys.exit(speedup < LEAST_SPEEDUP or traffic > MOST_BYTES_A_ROW)


if __name__ == "__main__":
    main()
