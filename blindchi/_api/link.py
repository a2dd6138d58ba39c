"""Scoring over a link."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

from blindchi._api.common import check_matched, inputs_of, remote_settings, scored, with_files
from blindchi._base import arguments
from blindchi._base.errors import translated
from blindchi._results.result import Result, with_occasion
from blindchi._scoring import entries
from blindchi._scoring.carol import CarolsEndpoint
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_table
from blindchi._scoring.options import Options
from blindchi._session.endpoint import ProgressCallback
from blindchi._session.hosting import Host, visit
from blindchi._session.journal import Journal
from blindchi._tables.readers.detect import Source
from blindchi.spec import CAROL, FELIX


class Server(Host[Result | None]):
    """Felix, listening. Give Carol the `invite`, then `wait`."""

    def __init__(
        self, felix: FelixsEndpoint, listen: str, advertise: str | None, inputs: Sequence[Path]
    ) -> None:
        super().__init__(felix, listen, advertise, felix.settings.timeout)
        self._inputs = inputs

    @translated(remote=True)
    def wait(self) -> Result | None:
        """Serve one run. There is a result only with `share` or `two_stream`."""
        result = super().wait()
        return result and with_occasion(result, inputs=self._inputs)


@translated(remote=True)
def serve(
    features: Source,
    *,
    listen: str = "127.0.0.1:0",
    advertise: str | None = None,
    progress: ProgressCallback = None,
    **options: Unpack[Options],
) -> Server:
    """Read Felix's table, and listen for Carol."""
    arguments.table("features", features)
    arguments.text("listen", listen)
    if advertise is not None:
        arguments.text("advertise", advertise)
    progress = arguments.callback("progress", progress)
    settings = remote_settings(FELIX, options)
    with ExitStack() as until_listening:
        pool = until_listening.enter_context(settings.pool())
        felix = FelixsEndpoint(
            settings,
            lambda: load_table(features, settings, FELIX),
            # By any further attempt.
            journal=Journal(reused=[entries.REVISION, entries.HELLO, entries.COLUMNS]),
            progress=progress,
            pool=pool,
            greets=True,
        )
        server = Server(felix, listen, advertise, inputs_of(options, features))
        until_listening.pop_all()
    return server


@translated(remote=True)
def score(
    labels: Source, invite: str, *, progress: ProgressCallback = None, **options: Unpack[Options]
) -> Result:
    """Score Carol's labels against the columns of the Felix who gave this invite."""
    arguments.table("labels", labels)
    progress = arguments.callback("progress", progress)
    invite = arguments.text("invite", invite)
    settings = remote_settings(CAROL, options)
    inputs = inputs_of(options, labels)
    check_matched(settings, inputs)
    with settings.pool() as pool:
        carol = CarolsEndpoint(
            settings,
            lambda: load_table(labels, settings, CAROL),
            progress=progress,
            pool=pool,
            greets=True,
        )
        result = visit(carol, invite, settings.timeout)
    carol.save_matches(settings.matched, inputs)
    return with_files(scored(result), options, labels)
