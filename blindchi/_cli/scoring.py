"""The commands that score on one machine."""

import time
from argparse import Namespace

from blindchi._api import scoring
from blindchi._base import demo_data
from blindchi._cli.choices import chosen
from blindchi._cli.output import check_out, deliver
from blindchi._cli.terminal import progress_bar


def run(options: Namespace) -> None:
    start = time.monotonic()
    check_out(options)
    with progress_bar() as progress:
        result = scoring.run(options.labels, options.features, progress=progress, **chosen(options))
    deliver(result, options, start)


def demo(options: Namespace) -> None:
    start = time.monotonic()
    check_out(options)
    with progress_bar() as progress:
        result = scoring.demo(progress=progress, **chosen(options))
    if not options.json:
        print(demo_data.STORY)
    deliver(result, options, start)
    if options.json:
        return
    given = {name for name, value in chosen(options).items() if value}
    if given <= {"insecure", "jobs"}:
        added = scoring.demo(given="trains_at_night", **chosen(options))
        kept = added.select(
            top=options.top, min_confidence=options.min_confidence, min_effect=options.min_effect
        )
        print(f"\n{demo_data.TWIST}\n{kept}")
    print(f"\n{demo_data.MORAL}", end="")
