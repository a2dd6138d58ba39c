"""Scoring by message files."""

from os import PathLike
from typing import Unpack

from blindchi._api.common import check_matched, inputs_of, remote_settings
from blindchi._base import arguments
from blindchi._base.errors import translated
from blindchi._base.files import check_writable
from blindchi._scoring import by_files
from blindchi._scoring.by_files import Step
from blindchi._scoring.offered_terms import with_offered_terms
from blindchi._scoring.options import Options, Resources, checked
from blindchi._session.endpoint import ProgressCallback
from blindchi._workers.pool import WorkerPool
from blindchi.spec import CAROL, FELIX

Where = str | PathLike[str]


@translated(remote=True)
def offer(
    features: Where, *, state: Where, progress: ProgressCallback = None, **options: Unpack[Options]
) -> Step:
    """Felix's first step by files. Give Carol the step's file and, by another route, its code."""
    table = arguments.path("features", features)
    path = arguments.path("state", state)
    progress = arguments.callback("progress", progress)
    settings = remote_settings(FELIX, options)
    check_writable(path, inputs_of(options, table))
    return by_files.begin(FELIX, table, settings, path, progress)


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
    """Carol's first step by files: answer Felix's offer.

    The protocol, backend, key size and ladder are the offer's, if she names none and they are safe.
    """
    table = arguments.path("labels", labels)
    offered = arguments.path("message", message)
    code = arguments.text("code", code)
    path = arguments.path("state", state)
    progress = arguments.callback("progress", progress)
    checked(options)  # A slip in these comes before any in the offer.
    settings = remote_settings(CAROL, with_offered_terms(options, offered, code))
    inputs = inputs_of(options, table, offered)
    check_writable(path, inputs)
    check_matched(settings, [*inputs, path])
    return by_files.begin(CAROL, table, settings, path, progress, offer=offered, code=code)


@translated(remote=True)
def step(
    state: Where,
    message: Where,
    *,
    matched: Where | None = None,
    progress: ProgressCallback = None,
    **resources: Unpack[Resources],
) -> Step:
    """Either side's next step by files: answer the other's latest message."""
    path = arguments.path("state", state)
    received = arguments.path("message", message)
    progress = arguments.callback("progress", progress)
    target = None if matched is None else arguments.path("matched", matched)
    with WorkerPool(**resources) as pool:
        return by_files.step(path, received, progress, pool, matched=target)
