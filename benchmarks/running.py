"""Made-up tables, and whole processes timed on them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.stats import chi2_contingency

HERE = Path(__file__).parent
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""Idle BLAS threads spin, which would count as CPU time."""
EARLIER = "6657ea8"
"""The release that some targets are set against. The Makefile installs it."""
EARLIER_PYTHON = (HERE.parent / ".venv-earlier/bin/python", "-P")  # Or it would load the checkout.


class Shape(NamedTuple):
    rows: int
    columns: int
    levels: int
    only_hers: int = 0
    """Rows that the other side lacks. `rows` are those that both have."""
    only_his: int = 0


class Cost(NamedTuple):
    cpu: float
    wall: float = 0
    peak_mib: float = 0
    output: str = ""
    scaled: bool = False
    traffic: int = 0


def measure(*command: object, status: int = 0, **variables: str) -> Cost:
    """CPU time counts every thread, and every process that the command waits for."""
    start = time.monotonic()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        # An installed program has its bytecode, so let a checkout keep its own.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
        child = subprocess.Popen([*map(str, command)], stdout=out, stderr=err, env=environment)
        _, ending, usage = os.wait4(child.pid, 0)
        child.returncode, wall = os.waitstatus_to_exitcode(ending), time.monotonic() - start
        out.seek(0)
        err.seek(0)
        if child.returncode != status:
            sys.exit(f"{command[1]} failed:\n{err.read()}")
        return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, out.read())


def peer(name: str, *arguments: object, **variables: str) -> Cost:
    python = HERE.parent / f".venv-{name}/bin/python"
    return measure(python, HERE / f"peer_{name}.py", *arguments, **variables)


def on_cores() -> dict[str, tuple[str, ...]]:
    """Python, held to one core and to two."""
    first, second = map(str, sorted(os.sched_getaffinity(0))[:2])
    cores = {"one": first, "two": f"{first},{second}"}
    return {name: ("taskset", "-c", own, sys.executable) for name, own in cores.items()}


class Table:
    """Two classes and uniform columns: two CSV files for blindchi, and an array for the peers."""

    def __init__(self, shape: Shape, folder: Path) -> None:
        folder.mkdir()
        self.shape, self.array = shape, folder / "table.npy"
        self._files = folder / "c.csv", folder / "f.csv"
        self.id_files = folder / "c-ids.csv", folder / "f-ids.csv"
        # A child's peak memory counts its parent's at the fork, so the parent never holds a table.
        self._counts = json.loads(measure(sys.executable, __file__, folder, *shape).output)

    def arguments(self, *options: object) -> list[object]:
        return ["run", *self._files, "--id", "id", "--label", "y", "--json", *options]

    def ours(
        self, *options: object, python: Sequence[object] = (sys.executable,), **variables: str
    ) -> Cost:
        cost = measure(*python, "-m", "blindchi", *self.arguments(*options), **variables)
        features = json.loads(cost.output)["features"]
        np.testing.assert_equal(len(features), self.shape.columns)
        for feature in features:
            expected = chi2_contingency(self._counts[int(feature["name"])], correction=False)
            met = [c for c in (0.9, 0.95, 0.99, 0.995, 0.999) if expected.pvalue <= 1 - c]
            np.testing.assert_equal(feature["confidence"], max(met, default=None))
            if "level" not in options:
                np.testing.assert_allclose(
                    feature["chi2"], expected.statistic, rtol=1e-9, atol=2**-48
                )
        return cost._replace(traffic=json.loads(cost.output)["bytes"])

    def private(self) -> Cost:
        """At an ε of 1."""
        levels = self.array.with_name("levels.toml")
        fixed = f"levels = {[*range(self.shape.levels)]}"
        levels.write_text("".join(f"[{k}]\n{fixed}\n" for k in range(self.shape.columns)))
        options = self.arguments("--spend", 1, "--levels", levels)
        cost = measure(sys.executable, "-m", "blindchi", *options)
        result = json.loads(cost.output)
        found = {int(own["name"]): own["noisy_counts"] for own in result["features"]}
        noise = np.array([found[k] for k in range(self.shape.columns)]) - self._counts
        np.testing.assert_allclose(noise.std(), result["noise"]["variance"] ** 0.5, rtol=0.2)
        return cost._replace(traffic=result["bytes"])

    def from_arrays(self, **variables: str) -> Cost:
        cost = measure(
            sys.executable, HERE / "from_arrays.py", self.array, **_ONE_THREAD, **variables
        )
        traffic, *pairs = cost.output.split()
        found = {int(name): float(chi2) for name, chi2 in (pair.split("=") for pair in pairs)}
        expected = [chi2_contingency(own, correction=False).statistic for own in self._counts]
        np.testing.assert_allclose([found[k] for k in sorted(found)], expected, 1e-9, 2**-48)
        return cost._replace(traffic=int(traffic))

    def on_seal(self) -> Cost:
        cost = peer("seal", self.array, **_ONE_THREAD)
        traffic, *found = map(int, cost.output.split())
        np.testing.assert_equal(found, np.array(self._counts)[:, 1:, 1].T.ravel())
        return cost._replace(traffic=traffic)


def _write(folder: Path, shape: Shape) -> None:
    rng = np.random.default_rng(0)
    labels = rng.integers(0, 2, shape.rows + shape.only_hers, np.uint8)
    columns = rng.integers(0, shape.levels, (shape.columns, shape.rows + shape.only_his), np.uint8)
    hers = pl.DataFrame({"y": labels}).with_row_index("id")
    his = pl.DataFrame({str(k): f for k, f in enumerate(columns)}).with_row_index("id")
    for name, table, gap in [("c", hers, 0), ("f", his, shape.only_hers)]:
        if shape.only_hers or shape.only_his:
            number = pl.col("id") + gap * (pl.col("id") >= shape.rows)
            text = "id-" + number.cast(pl.String).str.zfill(12)
            table = table.with_columns(id=text).sample(fraction=1, shuffle=True, seed=gap)
            table.select("id").write_csv(folder / f"{name}-ids.csv")
        table.write_csv(folder / f"{name}.csv")
    labels, columns = labels[: shape.rows], columns[:, : shape.rows]
    np.save(folder / "table.npy", np.vstack([labels, columns]))
    print([np.bincount(2 * f + labels).reshape(-1, 2).tolist() for f in columns])


if __name__ == "__main__":
    _write(Path(sys.argv[1]), Shape(*map(int, sys.argv[2:])))
