"""The cost of proving each table's protocol at a real shape. Exits 1 if one misses its target."""

import sys

from reporting import all_met, show
from running import measure

ROWS = 100_000
LEVELS = ",".join(str(2 + column % 11) for column in range(100))
MOST_SECONDS = 60
MOST_MIB = 1024
CASES = {
    "`counts`": ("counts", "paillier", "classes=2"),
    "`contingency`": ("contingency", "paillier", "classes=2"),
    "`shares`": ("shares", "rlwe", "classes=2"),
    "`shares`, wide label": ("shares", "rlwe", "classes=2,bits=16"),
}
UNTARGETED = {
    "`contingency`, 3 classes": ("contingency", "paillier", "classes=3"),
    "`shares`, 3 classes": ("shares", "rlwe", "classes=3"),
}

costs = {}
for name, (protocol, backend, sizes) in (CASES | UNTARGETED).items():
    options = ["--backend", backend, "--set", f"n={ROWS},{sizes},levels={LEVELS}"]
    proof = ["--methods", "static,claims", "--require-proof"]
    costs[name] = measure(sys.executable, "-m", "blindchi", "audit", protocol, *options, *proof)
    print(f"{name}: {costs[name].cpu:.0f} CPU s", file=sys.stderr)

rows = [[name, f"{cost.cpu:.0f}", f"{cost.peak_mib:.0f}"] for name, cost in costs.items()]
show(["Protocol", "CPU seconds", "MiB"], rows)
ceilings = {
    "The most CPU seconds": (max(costs[name].cpu for name in CASES), MOST_SECONDS),
    "The most MiB": (max(costs[name].peak_mib for name in CASES), MOST_MIB),
}
sys.exit(not all_met({}, ceilings))
