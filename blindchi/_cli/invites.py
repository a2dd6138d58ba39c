"""Handing an invite over, by the screen or by a file that lasts only as long as the invite."""

import re
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable, save
from blindchi._base.signals import cleaned_up
from blindchi._cli.arguments import inputs_besides, secret
from blindchi._cli.terminal import say
from blindchi._session.hosting import Host, InviteSpent

_WAIT_SECONDS = 15
_AN_INVITE = re.compile(r"blindchi://\S*")


def check_invite_file(options: Namespace) -> None:
    """It will be deleted, so it may replace only an invite, or an empty file as mktemp makes."""
    if (file := options.invite_file) is None:
        return
    check_writable(file, inputs_besides("invite_file", options))
    if file.exists() and file.stat().st_size and not _AN_INVITE.fullmatch(_read(file)):
        raise UsageError(f"{file} is not an invite, and would be lost. Choose another name.")


@contextmanager
def handed_over(host: Host[Any], options: Namespace) -> Iterator[None]:
    """Felix's side: show the invite, or save it until he has stopped listening."""
    file = options.invite_file
    with cleaned_up(partial(_remove, file, host.invite)):
        if file:
            check_invite_file(options)  # Reading his table may have taken minutes.
            save(file, f"{host.invite}\n".encode(), private=True)
        else:
            print(host.invite, file=sys.stderr if options.json else sys.stdout, flush=True)
        say(f"Give Carol {file or 'that invite'} by a private route. It is good for one run.")
        say(f"Waiting at {host.address}")
        yield


@contextmanager
def taken(text: str | None, file: Path | None, advice: str = "") -> Iterator[Any]:
    """Carol's side: the invite. Its file goes once she has spent it."""
    if file is None:
        yield text
        return
    _wait_for(file, advice)
    invite = _read(file)
    try:
        yield invite
    except InviteSpent:
        _remove(file, invite)
        raise
    _remove(file, invite)


def _wait_for(file: Path, advice: str) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    with suppress(OSError):  # Reading it will say why.
        if file.exists() or not file.parent.is_dir():
            return
        say(f"Waiting up to {_WAIT_SECONDS} seconds for {file}")
        while not file.exists():
            if time.monotonic() > deadline:
                raise UsageError(
                    f"cannot read {file}: it has not come. Check the path, and that Felix is "
                    f"waiting. An invite's file is removed once it is spent.{advice}"
                )
            time.sleep(0.05)


def _read(file: Path) -> str:
    return secret(None, file).strip()


def _remove(file: Path | None, invite: str) -> None:
    """Unless it has since been given another."""
    with suppress(OSError, UsageError):
        if file and file.is_file() and not file.is_symlink() and _read(file) == invite:
            file.unlink()
