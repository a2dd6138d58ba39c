"""Private set intersection beside openmined.psi, with half the IDs in common.

Both are timed from lists of IDs to the matches, both sides together. Exits 1 if ours is behind.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import polars as pl

from blindchi._session import alignment

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--psi-python", required=True, help="an interpreter that has openmined.psi")
parser.add_argument("--ids", type=int, default=20_000)
options = parser.parse_args()
count = options.ids


def quiet(*_: object) -> None:
    pass


sets = [pl.Series([f"id-{k}" for k in range(start, start + count)]) for start in (0, count // 2)]
cpu, wall = time.process_time(), time.monotonic()
carol, felix = (alignment.blind(ids, quiet) for ids in sets)
his = alignment.blind_again(carol, felix.parts[0], quiet)
hers = alignment.blind_again(felix, carol.parts[0], quiet)
common = alignment.places(carol, alignment.matches(his, hers)[1])
ours = time.process_time() - cpu, time.monotonic() - wall, len(common)

peer = [options.psi_python, Path(__file__).with_name("peer_psi.py"), str(count)]
theirs = [*map(float, subprocess.check_output(peer).split())]
print(f"{count:,} IDs a side\n\n{'':14}{'CPU s':>8}{'wall s':>8}")
for title, (cpu, wall, found) in [("blindchi", ours), ("openmined.psi", theirs)]:
    if found != count - count // 2:
        sys.exit(f"{title} found the wrong number of IDs")
    print(f"{title:14}{cpu:8.1f}{wall:8.1f}")
sys.exit(ours[0] > theirs[0])
