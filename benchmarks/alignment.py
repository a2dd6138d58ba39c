"""Private set intersection beside openmined.psi, with half the IDs in common.

Both are timed from lists of IDs to the matches, both sides together. Exits 1 if ours is behind.
"""

import sys
import time

import polars as pl
from running import peer

from blindchi._session import psi
from blindchi._workers.pool import WorkerPool

count, workers = 20_000, WorkerPool().workers("threads")


def spread(_activity: str, works: list, _total: int) -> bytes:
    return b"".join(workers.run(works, lambda: None))


sets = [pl.Series([f"id-{k}" for k in range(start, start + count)]) for start in (0, count // 2)]
cpu, wall = time.process_time(), time.monotonic()
carol, felix = (psi.Blinding.of(ids, spread) for ids in sets)
his = carol.blind_again(felix.points, spread)
hers = felix.blind_again(carol.points, spread)
common = carol.places(psi.intersect(his, hers)[1])
ours = time.process_time() - cpu, time.monotonic() - wall, len(common)

theirs = [*map(float, peer("psi", count).output.split())]
print(f"{count:,} IDs a side\n\n{'':14}{'CPU s':>8}{'wall s':>8}")
for title, (cpu, wall, found) in [("blindchi", ours), ("openmined.psi", theirs)]:
    if found != count - count // 2:
        sys.exit(f"{title} found the wrong number of IDs")
    print(f"{title:14}{cpu:8.1f}{wall:8.1f}")
sys.exit(ours[0] > theirs[0])
