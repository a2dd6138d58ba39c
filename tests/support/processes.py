"""Real processes, on loopback."""

import csv
import os
import random
import subprocess
import sys
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "blindchi"]
QUICK = ["--id", "id", "--backend", "ideal", "--key-bits", "320", "--insecure"]


@contextmanager
def started(*arguments, command=COMMAND):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    words = ["env", "--default-signal", *command, *map(str, arguments)]  # Even under nohup.
    with subprocess.Popen(words, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def call(*arguments, prelude="", wrapper=(), env=None, **options):
    """Run the command after some Python."""
    code = f"import sys\n{prelude}\nfrom blindchi._cli import main\nsys.exit(main())"
    command = [*wrapper, sys.executable, "-c", code, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run(command, env=os.environ | (env or {}), timeout=120, **streams)
    shown = done.stderr.decode()
    assert "Traceback" not in shown
    return done.returncode, done.stdout, shown


def memory_cap(spare_megabytes):
    """A prelude."""
    return f"""
import re, resource, blindchi._api.inspection, polars
polars.read_csv(b"a\\n1").sort("a")
used = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + ({spare_megabytes} << 20),) * 2)"""


def ended(process):
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in err
    return process.returncode, out, err


def overlapping(data, folder):
    """The FATE breast data, shuffled, with some rows taken from each side."""
    tables = []
    for name, side, part in [("c.csv", "guest", slice(60, None)), ("f.csv", "host", slice(-90))]:
        header, *rows = (data / f"fate/breast_hetero_{side}.csv").read_text().splitlines()
        rows = sorted(rows)[part]
        random.Random(name).shuffle(rows)
        (folder / name).write_text("\n".join([header, *rows]))
        tables.append({row["id"]: row for row in csv.DictReader([header, *rows])})
    common = sorted(tables[0].keys() & tables[1].keys())
    features = {name: [tables[1][k][name] for k in common] for name in header.split(",")[1:]}
    return [tables[0][k]["y"] for k in common], features
