"""A scoring by files, one step to a command."""

from pathlib import Path

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable
from blindchi._base.loading import files_among
from blindchi._results.result import Result, with_occasion
from blindchi._scoring.alignment import MOST_OFFER_BYTES
from blindchi._scoring.carol import CarolsEndpoint
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.migration import from_version_1
from blindchi._scoring.saved_setup import CLIENT, Setup, files_in, names_in
from blindchi._scoring.settings import Settings
from blindchi._session import file_driver
from blindchi._session.endpoint import ProgressCallback
from blindchi._session.state import State, check_is_state, other_client
from blindchi._transport import envelope
from blindchi._workers.pool import WorkerPool
from blindchi.spec import CAROL, Role


@attrs.frozen(kw_only=True)
class Step:
    """What one step by files gave."""

    send: Path | None
    """The file to pass to the other side, if there is one."""
    finished: bool
    """Whether this side has no more steps to take."""
    result: Result | None
    peer: str
    code: str = attrs.field(repr=False)


def begin(
    role: Role,
    table: Path,
    settings: Settings,
    path: Path,
    progress: ProgressCallback,
    *,
    offer: Path | None = None,
    code: str | None = None,
) -> Step:
    """Felix's first step, or with his `offer` and its `code`, Carol's."""
    names_in(settings)  # An object is refused before any file is made.
    if path.exists():
        check_is_state(path)
    with settings.pool() as pool, file_driver.locked(path):
        setup = Setup.of(settings, table)
        if path.exists():
            state = load_state(path)
            if state.role is not role or not setup.same_run_as(Setup.decode(state.setup)):
                raise UsageError(f"{path} belongs to another run. Choose another name for --state.")
        else:
            state = State(
                role=role,
                code=envelope.new_code() if code is None else code.strip(),
                client=CLIENT,
                setup=setup.encode(),
                limit=MOST_OFFER_BYTES,
            )
        return _advance(state, path, offer, progress, pool)


def step(
    path: Path,
    message: Path,
    progress: ProgressCallback,
    pool: WorkerPool,
    *,
    matched: Path | None = None,
) -> Step:
    check_is_state(path)
    with file_driver.locked(path):
        state = load_state(path)
        done = _advance(state, path, message, progress, pool, matched)
    Setup.decode(state.setup).note_any_edit()
    return done


def inputs_of_run(path: Path) -> list[Path]:
    """The files that the run with this state file reads, at one step or another."""
    check_is_state(path)
    return files_in(load_state(path).setup)


def load_state(path: Path) -> State:
    state = State.load(path, migrate=from_version_1)
    if state.client != CLIENT:
        raise other_client(path)
    return state


def endpoint_for(
    state: State, progress: ProgressCallback = None, pool: WorkerPool | None = None
) -> CarolsEndpoint | FelixsEndpoint:
    setup = Setup.decode(state.setup)
    setup.check_protocol()
    kind = CarolsEndpoint if state.role is CAROL else FelixsEndpoint
    return kind(setup.settings, lambda: setup.load_table(state.role), progress=progress, pool=pool)


def _advance(
    state: State,
    path: Path,
    message: Path | None,
    progress: ProgressCallback,
    pool: WorkerPool,
    matched: Path | None = None,
) -> Step:
    endpoint = endpoint_for(state, progress, pool)
    inputs = files_among([*files_in(state.setup), message])
    if matched:
        if state.role is not CAROL or not endpoint.settings.matching.may_drop_rows:
            raise UsageError("--matched is for Carol's steps under --align psi. Leave it out.")
        check_writable(matched, [*inputs, path])
    outcome = file_driver.advance(endpoint, state, path, message, inputs)
    if isinstance(endpoint, CarolsEndpoint) and (matched or outcome.finished):
        target = str(matched) if matched else endpoint.settings.matched
        endpoint.save_matches(target, [*inputs, path])
    result = outcome.result
    return Step(
        send=outcome.send,
        finished=outcome.finished,
        result=result and with_occasion(result, inputs=files_among([*inputs, path])),
        peer=str(state.role.holder.peer),
        code=state.code,
    )
