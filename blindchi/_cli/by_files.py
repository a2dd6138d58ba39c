"""The commands that score by message files."""

import shlex
import time
from argparse import Namespace
from pathlib import Path

from blindchi._api import by_files
from blindchi._base.files import check_writable
from blindchi._base.text import printable
from blindchi._cli.arguments import secret
from blindchi._cli.choices import chosen
from blindchi._cli.output import check_out, deliver
from blindchi._cli.terminal import progress_bar, say
from blindchi._scoring.by_files import Step, inputs_of_run


def offer(options: Namespace) -> None:
    with progress_bar() as progress:
        done = by_files.offer(
            options.features, state=options.state, progress=progress, **chosen(options)
        )
    print(f"code: {done.code}")
    _tell(done, options.state, "Give her the code by another route, such as a phone call. ")


def accept(options: Namespace) -> None:
    code = secret(options.code, options.code_file)
    given = chosen(options)
    with progress_bar() as progress:
        done = by_files.accept(
            options.labels,
            options.message,
            code=code,
            state=options.state,
            progress=progress,
            **given,
        )
    _tell(done, options.state)


def step(options: Namespace) -> None:
    start = time.monotonic()
    check_out(options)
    if options.out:
        check_writable(options.out, inputs_of_run(options.state))
    with progress_bar() as progress:
        done = by_files.step(options.state, options.message, progress=progress, **chosen(options))
    if done.result:
        deliver(done.result, options, start)
    elif options.out:
        say(f"note: this step has no result, so {options.out} is not written")
    _tell(done, options.state, quiet=done.result is not None)


def _tell(done: Step, state: Path, also: str = "", *, quiet: bool = False) -> None:
    if done.send and not quiet:
        print(f"file: {printable(str(done.send))}")
    send = f"Send {done.send} to {done.peer}. " if done.send else ""
    if done.finished:
        say(f"{send}You are done. {state} holds secrets: delete it once {done.peer} is done too.")
    else:
        say(f"{send}{also}When the reply comes, run: blindchi step {shlex.quote(str(state))} REPLY")
