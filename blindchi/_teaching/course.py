"""`course`: a lesson for every protocol that ships, and a page of contents."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from blindchi._base import arguments
from blindchi._base.errors import UsageError, translated
from blindchi._base.files import make_folder, read_start, save
from blindchi._base.loading import Family, family_of
from blindchi._pages import render
from blindchi._teaching.examples import cheat
from blindchi._teaching.lesson import Chapter, Place, chapter, page
from blindchi._workers.pool import WorkerPool

PARTS = {
    "Hiding all but a zero": ["equality", "oblivious-transfer", "set-intersection"],
    "Masks and shares": [
        "vaidya-clifton",
        "scalar-product",
        "mta-short-mask",
        "mta",
        "beaver-triple",
    ],
    "Comparing": ["blinded-sign", "millionaires", "argmax"],
    "Computing on numbers that nobody knows": [
        "secure-multiplication",
        "squared-distance",
        "lowest-bit",
        "approximate-division",
    ],
    "A case study: the paper “Secure Two-Party Feature Selection”": [
        "counts",
        "multiplicative",
        "multiplicative-fixed",
        "additive",
        "additive-fixed",
        "contingency",
        "level",
        "shares",
    ],
    "When a party cheats": ["cheating", "private"],
}

_OUR_MARK = b'<meta name="generator" content="blindchi">'


class _Written(NamedTuple):
    """A lesson, and what the contents say of it."""

    name: str
    html: str
    summary: str
    verdict: str
    passed: bool


@translated(remote=False)
def course(folder: str | PathLike[str], *, progress: Callable[[str], None] | None = None) -> Path:
    """Write the pages, and give the path of the first. `progress` is told each lesson's name."""
    where = arguments.path("folder", folder)
    progress = arguments.callback("progress", progress)
    every = names()
    make_folder(where)
    for name in ["index", *every]:
        _check_replaceable(where / f"{name}.html")
    places = map(Place, [None, *every], [*every[1:], None])
    works = [partial(_write, name, place) for name, place in zip(every, places, strict=True)]
    works.reverse()  # The last take longest, and would leave the other cores idle at the end.
    lessons = {}
    with WorkerPool() as pool:
        for lesson in pool.run_long_tasks(works):
            lessons[lesson.name] = lesson
            save(where / f"{lesson.name}.html", lesson.html.encode())
            if progress:
                progress(lesson.name)
    save(where / "index.html", render("course.html", parts=PARTS, lessons=lessons).encode())
    return where / "index.html"


def names() -> list[str]:
    return [name for part in PARTS.values() for name in part]


def subject_of(name: str) -> tuple[Family, str]:
    """A lesson's protocol, and what a command calls it."""
    if name == cheat.protocol.name:
        return family_of(cheat.protocol), "cheat.py:protocol"
    return family_of(name), name


def chapter_on(name: str) -> Chapter:
    protocols = {own: subject_of(own)[0].at({})[0] for own in names()}
    mends = next((own for own in protocols.values() if own.lesson.repaired == name), None)
    return chapter(protocols[name], {}, subject_of(name)[1], mends)


def _write(name: str, place: Place) -> list[_Written]:
    own = chapter_on(name)
    html = page([own], place)
    return [
        _Written(name, html, own.protocol.summary, own.verdict.label, own.verdict.report.passed)
    ]


def _check_replaceable(path: Path) -> None:
    if path.exists() and _OUR_MARK not in read_start(path, 4096):
        raise UsageError(f"{path} is not a page of blindchi's. Move it, or choose another folder.")
