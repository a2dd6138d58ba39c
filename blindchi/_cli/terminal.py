"""Standard error: notices and progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from blindchi._base.errors import Notice
from blindchi._base.text import printable
from blindchi.engine import Progress


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    kind = "note" if issubclass(category, Notice) else "warning"
    say(f"{kind}: {message}")


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """Show what each party is doing, if a person is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description:<20}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    shown: dict[object, progress.TaskID] = {}  # The two parties can be at work at once.

    def update(step: Progress) -> None:
        key = (step.role, step.activity)
        if key not in shown:
            shown[key] = bar.add_task(f"{step.role}: {step.activity}", total=step.total)
            bar.start()
        bar.update(shown[key], completed=step.done)
        if step.done == step.total:
            bar.remove_task(shown.pop(key))
        if not shown:
            bar.stop()

    try:
        yield update
    finally:
        bar.stop()


@contextmanager
def working(text: str) -> Iterator[Callable[[str], None]]:
    """Show a spinner, if a person is watching. It gives a way to name the present stage."""
    if not sys.stderr.isatty():
        yield lambda _stage: None
        return
    from rich import console, markup

    title = markup.escape(printable(text))
    with console.Console(stderr=True).status(title) as status:
        yield lambda stage: status.update(f"{title}: {stage}")
