"""Where in a spec something was written, and the error that points there."""

import inspect
import re
from typing import NamedTuple

_LANGUAGE = ("blindchi.spec._", "blindchi.spec.ir", "blindchi.spec.vectors")


class Site(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file_name}, line {self.line}"

    @property
    def file_name(self) -> str:
        return re.split(r"[/\\]", self.file)[-1]


class SpecError(Exception):
    """The protocol is ill-formed. The text gives the line, and what to write instead."""

    def __init__(self, *args: object, at: Site | None = None) -> None:
        super().__init__(*args)
        self._site = at or caller("blindchi.spec.gadgets")

    def __str__(self) -> str:
        return f"{self._site}: {super().__str__()}" if self._site else super().__str__()


def parts_of(error: SpecError) -> tuple[Site | None, str]:
    """Where, and what is wrong there."""
    return getattr(error, "_site", None), Exception.__str__(error)


def caller(*skipped: str) -> Site | None:
    """The innermost frame that is not the language's own, nor in one of these modules."""
    frame = inspect.currentframe()
    while frame is not None:
        if not frame.f_globals.get("__name__", "").startswith((*_LANGUAGE, *skipped)):
            return Site(frame.f_code.co_filename, frame.f_lineno)
        frame = frame.f_back
    return None
