"""Scoring on one machine, over a link, or by files. The command line is a thin layer on this."""

import socket
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Self, Unpack

import attrs

from blindchi._api import demo_data
from blindchi._base.errors import UsageError, notify, translated
from blindchi._results.result import Result
from blindchi._scoring import by_files
from blindchi._scoring.by_files import ProgressCallback, Step
from blindchi._scoring.compatibility import takes_table
from blindchi._scoring.drivers import ScriptRunner, in_process, over_link
from blindchi._scoring.inputs import held, held_by_both
from blindchi._scoring.scripts import CarolsSide, FelixsSide
from blindchi._scoring.settings import Options, Resources, Settings
from blindchi._scoring.terms import learned
from blindchi._tables.readers.detect import Source
from blindchi._transport.link import Link
from blindchi._workers.pool import WorkerPool
from blindchi.spec import CAROL, FELIX, Role

Where = str | PathLike[str]


@translated(remote=False)
def run(
    labels: Source,
    features: Source,
    *,
    progress: ProgressCallback = None,
    **options: Unpack[Options],
) -> Result:
    """Score `features` against `labels`, playing both parties in this process."""
    settings = Settings(**options)
    settings.check_safety(remote=False)
    with settings.pool() as pool:
        hers, his = held_by_both(labels, features, settings)
        unchosen = attrs.evolve(
            settings, columns=(), protocol=settings.spec, backend=settings.scheme
        )
        carol = CarolsSide(unchosen, lambda: hers, progress=progress, pool=pool)
        felix = FelixsSide(settings, lambda: his, progress=progress, pool=pool)
        return _scored(in_process(carol, felix))


def demo(*, progress: ProgressCallback = None, **options: Unpack[Options]) -> Result:
    """Score made-up data about the members of a gym."""
    options.update({"id": "member", "label": "quit"})
    binary = not takes_table(Settings(**options).spec)
    options.setdefault("bins", 2 if binary else 10)
    labels, features = demo_data.sheets(binary=binary)
    return run(labels, features, progress=progress, **options)


class Server:
    """Felix, listening. Give Carol the `invite`, then `wait`."""

    def __init__(self, speaker: ScriptRunner, listen: str, advertise: str | None) -> None:
        from blindchi._transport.tls import Listener, parse_address

        public = None if advertise is None else parse_address(advertise)
        self._speaker, self._listener = speaker, Listener(*parse_address(listen))
        invite = self._listener.invite
        if public is None and invite.host in ("0.0.0.0", "::"):  # noqa: S104
            public = socket.gethostname(), 0
            notify(f"the invite names this machine {public[0]}. --advertise gives another address")
        if public is not None:
            invite = attrs.evolve(invite, host=public[0], port=public[1] or invite.port)
        self.invite, self.address = invite.reveal(), invite.address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._speaker.side.pool:
            self._listener.close()

    @translated(remote=True)
    def wait(self) -> Result | None:
        """Serve one run. There is a result only with `share` or `two_stream`."""
        side = self._speaker.side
        with side.pool, Link(self._listener.accept(), side.settings.timeout) as link:
            return over_link(self._speaker, link)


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
    settings = _remote(FELIX, options)
    with ExitStack() as until_listening:
        pool = until_listening.enter_context(settings.pool())
        side = FelixsSide(
            settings,
            lambda: held(features, settings, FELIX),
            progress=progress,
            pool=pool,
            greets=True,
        )
        server = Server(ScriptRunner(side), listen, advertise)
        until_listening.pop_all()
    return server


@translated(remote=True)
def score(
    labels: Source, invite: str, *, progress: ProgressCallback = None, **options: Unpack[Options]
) -> Result:
    """Score Carol's labels against the columns of the Felix who gave this invite."""
    from blindchi._transport.tls import Invite, connect

    where, settings = Invite.parse(invite), _remote(CAROL, options)
    with settings.pool() as pool:
        side = CarolsSide(
            settings,
            lambda: held(labels, settings, CAROL),
            progress=progress,
            pool=pool,
            greets=True,
        )
        speaker = ScriptRunner(side)
        with Link(connect(where, settings.timeout), settings.timeout) as link:
            try:
                return _scored(over_link(speaker, link))
            except UsageError as error:
                raise UsageError(f"{error} This invite is now used: ask for a new one.") from None


@translated(remote=True)
def offer(
    features: Where, *, state: Where, progress: ProgressCallback = None, **options: Unpack[Options]
) -> Step:
    """Felix's first step by files. Give Carol the step's file and, by another route, its code."""
    return by_files.begin(
        FELIX, Path(features), _remote(FELIX, options), Path(state), None, progress
    )


@translated(remote=True)
def accept(
    labels: Where,
    message: Where,
    *,
    code: str,
    state: Where,
    progress: ProgressCallback = None,
    **options: Unpack[Options],
) -> Step:
    """Carol's first step by files: answer Felix's offer."""
    settings, offered = _remote(CAROL, options), (Path(message), code)
    return by_files.begin(CAROL, Path(labels), settings, Path(state), offered, progress)


@translated(remote=True)
def step(
    state: Where,
    message: Where,
    *,
    progress: ProgressCallback = None,
    **resources: Unpack[Resources],
) -> Step:
    """Either side's next step by files: answer the other's latest message."""
    with WorkerPool(**resources) as pool:
        return by_files.step(Path(state), Path(message), progress, pool)


def _remote(role: Role, options: Options) -> Settings:
    settings = Settings(**options)
    settings.check_safety(remote=True)
    peer = FELIX if role is CAROL else CAROL
    notify(f"{peer} will learn {learned(settings, peer)}")
    return settings


def _scored(result: Result | None) -> Result:
    if result is None:
        raise RuntimeError("Carol's side always ends with a result or an error")
    return result
