"""Audit each protocol of the textbook with every method, and rewrite the table in its page."""

import re
from pathlib import Path

from blindchi._scoring.compatibility import known_backends
from blindchi.backends.registry import zero_tester
from blindchi.engine import IncompatibleError
from blindchi.engine.plan import backends_for, quiet_plan
from blindchi.simulators import audit
from blindchi.spec.ir.nodes import Parameter
from blindchi.spec.protocols.textbook import TEXTBOOK

PAGE = Path(__file__).parents[1] / "docs" / "textbook.md"
TABLE = re.compile(r"(?<=<!-- python benchmarks/textbook.py -->\n)(\|.*\n)*")
ROWS = 100


def misfits(protocol):
    """The backends that cannot run it at their usual key size, and its default sizes."""
    sizes = {size.name: ROWS for size in protocol.find(Parameter) if size.default is None}
    for backend in (own for own in known_backends() if not own.offers.packing):
        try:
            quiet_plan(protocol, backends_for(protocol, backend, zero_tester), sizes)
        except IncompatibleError:
            yield backend.name


def row(protocol, verdict):
    refused = ", ".join(f"`{name}`" for name in misfits(protocol))
    cells = [f"`{protocol.name}`", protocol.summary, len(protocol.rounds), verdict, refused]
    return "| " + " | ".join(map(str, cells)) + " |\n"


def main():
    lines = [
        "| Protocol | Is | Rounds | Verdict | Backends that do not fit |\n",
        "|---" * 5 + "|\n",
    ]
    for protocol in TEXTBOOK.values():
        report = audit(protocol)
        lines.append(row(protocol, "proved" if report.proof.proved else report.verdict))
        print(lines[-1], end="", flush=True)
    PAGE.write_text(TABLE.sub(lambda _: "".join(lines), PAGE.read_text()))


if __name__ == "__main__":
    main()
