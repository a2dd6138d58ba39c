"""Standard output and --out."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from blindchi._cli.terminal import say
from blindchi._errors import count
from blindchi._files import check_writable
from blindchi._results import Result, check_selection, writer_for
from blindchi._text import size


def check_out(options: Namespace, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would otherwise fail after a long run."""
    ladder = bool(getattr(options, "ladder", None))
    check_selection(options.top, options.min_confidence, ladder=ladder)
    if options.out is not None:
        writer_for(options.out)
        check_writable(options.out, inputs)


def deliver(result: Result, options: Namespace, start: float) -> None:
    """Print the result and save it. A failure of either does not cost the other."""
    result = result.select(top=options.top, min_confidence=options.min_confidence)
    try:
        sys.stdout.write(result.to_json() if options.json else f"{result}\n")
        sys.stdout.flush()
    finally:
        if options.out:
            result.save(options.out)
    if len(result.features) < result.scored:
        say(f"showing {len(result.features):,} of {count(result.scored, 'column')}")
    seconds = time.monotonic() - start
    say(
        f"{count(result.rows, 'row')}, {count(result.classes, 'class')}; {result.protocol} on "
        f"{result.backend}, {result.key_bits}-bit keys; {size(result.bytes)} in {seconds:.1f} s"
    )
