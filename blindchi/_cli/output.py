"""Standard output and --out."""

import shlex
import sys
import time
from argparse import Namespace
from pathlib import Path

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable
from blindchi._base.text import count, size
from blindchi._cli.arguments import inputs_besides
from blindchi._cli.terminal import say
from blindchi._results.feature import threshold_reached
from blindchi._results.result import Result, check_min_effect, check_selection, writer_for
from blindchi._results.run_record import audit_command


def check_out(options: Namespace) -> None:
    """Refuse now what would otherwise fail after a long run."""
    has_ladder = bool(getattr(options, "ladder", None))
    check_selection(options.top, options.min_confidence, ladder=has_ladder)
    check_min_effect(options.min_effect, verdicts=getattr(options, "protocol", None) == "level")
    if options.out is not None:
        writer_for(options.out)
        check_writable(options.out, inputs_besides("out", options))
        matched = getattr(options, "matched", None)
        if matched and Path(matched).resolve() == options.out.resolve():
            raise UsageError(f"--out and --matched both name {options.out}. Give each its own.")


def deliver(result: Result, options: Namespace, start: float) -> None:
    """Print the result and save it. A failure of either does not cost the other."""
    kept = result.select(min_confidence=options.min_confidence, min_effect=options.min_effect)
    result = kept.select(top=options.top)
    try:
        sys.stdout.write(result.to_json() if options.json else f"{result}\n")
        sys.stdout.flush()
    finally:
        if options.out:
            result.save(options.out)
    if len(result.features) < result.scored:
        say(f"showing {len(result.features):,} of {count(result.scored, 'column')}")
    if _cuts_a_tie(kept, shown=len(result.features)):
        say("note: --top cuts through a tie. Columns that reach the same threshold are not ranked")
    say(_how_to_audit(result, options))
    seconds = time.monotonic() - start
    label = "a numeric label" if result.statistic == "anova" else count(result.classes, "class")
    say(
        f"{count(result.rows, 'row')}, {label}; {result.protocol} on "
        f"{result.backend}, {result.key_bits}-bit keys; {size(result.bytes)} in {seconds:.1f} s"
    )


def _how_to_audit(result: Result, options: Namespace) -> str:
    if options.out and options.out.suffix.lower() == ".json":
        return f"to audit this run: {audit_command(result.run, shlex.quote(str(options.out)))}"
    return f"to audit this run, save it as JSON: {audit_command(result.run)}"


def _cuts_a_tie(result: Result, shown: int) -> bool:
    if not 0 < shown < len(result.features):
        return False
    last_shown = result.features[shown - 1]
    first_hidden = result.features[shown]
    are_equal = threshold_reached(last_shown) == threshold_reached(first_hidden)
    return last_shown.chi2 is None and are_equal
