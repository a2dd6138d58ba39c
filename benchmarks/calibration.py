"""False alarms of the default sampled comparison, over many seeds on sound protocols.

The other methods draw no samples. Exits 1 if there are too many alarms for the stated rate.
"""

import argparse
import sys
from itertools import cycle

from scipy.stats import binomtest

from blindchi.simulators import audit
from blindchi.simulators.auditing import FALSE_ALARMS
from blindchi.spec.protocols import PROTOCOLS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=200)
seeds = parser.parse_args().seeds

alarms = 0
sound = cycle(protocol for protocol in PROTOCOLS.values() if not protocol.leaks)
for seed, protocol in zip(range(seeds), sound, strict=False):
    report = audit(protocol, methods=["sampled"], seed=seed)
    alarms += not report.passed
    print(f"seed {seed}, {protocol.name}: {report.verdict}", file=sys.stderr, flush=True)
print(f"{alarms} false alarms in {seeds} audits; the stated rate is {FALSE_ALARMS}")
sys.exit(bool(binomtest(alarms, seeds, FALSE_ALARMS, "greater").pvalue < 0.05))
