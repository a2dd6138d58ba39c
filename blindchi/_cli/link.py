"""The commands that score over a link."""

import time
from argparse import Namespace

from blindchi._api import link
from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable
from blindchi._cli.choices import chosen, his_files
from blindchi._cli.invites import handed_over, taken
from blindchi._cli.output import check_out, deliver
from blindchi._cli.terminal import progress_bar, say


def serve(options: Namespace) -> None:
    start = time.monotonic()
    file = options.invite_file
    if (options.out or options.json) and not (options.share or options.two_stream):
        raise UsageError("Felix gets a result only with --share or --two-stream.")
    check_out(options, his_files(options))
    if file:
        check_writable(file, his_files(options))
    address = {"listen": options.listen, "advertise": options.advertise}
    with (
        progress_bar() as progress,
        link.serve(options.features, progress=progress, **address, **chosen(options)) as server,
        handed_over(server, file, on_stdout=not options.json),
    ):
        result = server.wait()
    if result:
        deliver(result, options, start)
    else:
        say("Done. Carol has her results.")


def score(options: Namespace) -> None:
    start = time.monotonic()
    check_out(options, [options.labels])
    with taken(options.invite, options.invite_file) as invite, progress_bar() as progress:
        result = link.score(options.labels, invite, progress=progress, **chosen(options))
    deliver(result, options, start)
