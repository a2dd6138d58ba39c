"""The time of each built-in protocol's default audit, and of `course`. Exits 1 if too long."""

import sys
import tempfile

from reporting import all_met, show
from running import measure, on_cores

from blindchi.spec.protocols import PROTOCOLS

audits = {
    name: measure(sys.executable, "-m", "blindchi", "audit", name, status=int(bool(protocol.leaks)))
    for name, protocol in PROTOCOLS.items()
}
verdicts = {name: cost.output.splitlines()[0].partition(": ")[2] for name, cost in audits.items()}
rows = [[f"`{name}`", verdicts[name], f"{cost.cpu:.0f}"] for name, cost in audits.items()]
show(["Protocol", "Verdict", "CPU seconds"], rows)

with tempfile.TemporaryDirectory() as folder:
    course = {
        cores: measure(*python, "-m", "blindchi", "course", folder).wall
        for cores, python in on_cores().items()
    }
show(["Cores", "`course`, seconds"], [[cores, f"{wall:.0f}"] for cores, wall in course.items()])
ceilings = {
    "CPU seconds of the longest audit": (max(cost.cpu for cost in audits.values()), 60),
    "course, two cores against one": (course["two"] / course["one"], 0.6),
}
sys.exit(not all_met({}, ceilings))
