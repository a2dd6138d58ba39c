"""`course`: a lesson for every protocol that ships, and a page of contents."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from blindchi._base import arguments
from blindchi._base.errors import UsageError, translated
from blindchi._base.files import make_folder, read_start, save
from blindchi._base.loading import named_protocol
from blindchi._pages import render
from blindchi._teaching.lesson import Place, chapter, page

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
}

_OUR_MARK = b'<meta name="generator" content="blindchi">'


@translated(remote=False)
def course(folder: str | PathLike[str], *, progress: Callable[[str], None] | None = None) -> Path:
    """Write the pages, and give the path of the first. `progress` is told each lesson's name."""
    where = arguments.path("folder", folder)
    progress = arguments.callback("progress", progress)
    names = [name for part in PARTS.values() for name in part]
    make_folder(where)
    for name in ["index", *names]:
        _check_replaceable(where / f"{name}.html")
    chapters = {}
    for before, name, after in zip([None, *names], names, [*names[1:], None], strict=False):
        if progress:
            progress(name)
        chapters[name] = chapter(named_protocol(name), {})
        save(where / f"{name}.html", page([chapters[name]], Place(before, after)).encode())
    save(where / "index.html", render("course.html", parts=PARTS, chapters=chapters).encode())
    return where / "index.html"


def _check_replaceable(path: Path) -> None:
    if path.exists() and _OUR_MARK not in read_start(path, 4096):
        raise UsageError(f"{path} is not a page of blindchi's. Move it, or choose another folder.")
