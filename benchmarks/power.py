"""Which method of a default audit catches which mutant, as a Markdown table."""

import sys
import time
from pathlib import Path

from blindchi.simulators import audit

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from mutants import NAMES, mutant

print("| Mutant | Static | Claims | Exact | Sampled |\n|---|---|---|---|---|")
for name in sys.argv[1:] or NAMES:
    cells = []
    start = time.monotonic()
    for section in audit(*mutant(name)).sections:
        if section.method == "static":
            cells.append(", ".join(dict.fromkeys(finding.rule for finding in section.findings)))
        elif section.findings:
            cells.append("twin" if any(finding.proven for finding in section.findings) else "yes")
        else:
            cells.append("")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
