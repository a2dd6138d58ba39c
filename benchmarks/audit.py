"""The CPU time of a default audit of each built-in protocol. Exits 1 if any takes a minute."""

import resource
import subprocess
import sys

from blindchi.spec.protocols import PROTOCOLS

MOST_SECONDS = 60


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


print("| Protocol | Verdict | CPU seconds |\n|---|---|---|")
slowest = 0.0
for name in PROTOCOLS:
    start = cpu_seconds()
    command = [sys.executable, "-m", "blindchi", "audit", name]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    seconds = cpu_seconds() - start
    slowest = max(slowest, seconds)
    verdict = report.splitlines()[0].partition(": ")[2]
    print(f"| `{name}` | {verdict} | {seconds:.0f} |", flush=True)
sys.exit(slowest >= MOST_SECONDS)
