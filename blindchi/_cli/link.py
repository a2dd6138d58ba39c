"""The commands that score over a link."""

import time
from argparse import Namespace

from blindchi._api import link
from blindchi._base.errors import UsageError
from blindchi._cli.choices import chosen
from blindchi._cli.invites import check_invite_file, handed_over, taken
from blindchi._cli.output import check_out, deliver
from blindchi._cli.terminal import progress_bar, say


def serve(options: Namespace) -> None:
    start = time.monotonic()
    if (options.out or options.json) and not (options.share or options.two_stream):
        raise UsageError("Felix gets a result only with --share or --two-stream.")
    check_out(options)
    check_invite_file(options)
    address = {"listen": options.listen, "advertise": options.advertise}
    with (
        progress_bar() as progress,
        link.serve(options.features, progress=progress, **address, **chosen(options)) as server,
        handed_over(server, options),
    ):
        result = server.wait()
    if result:
        deliver(result, options, start)
    else:
        say("Done. Carol has been sent her answer.")


def score(options: Namespace) -> None:
    start = time.monotonic()
    check_out(options)
    with taken(options.invite, options.invite_file) as invite, progress_bar() as progress:
        result = link.score(options.labels, invite, progress=progress, **chosen(options))
    deliver(result, options, start)
