"""`play`, `course` and `examples`."""

from argparse import Namespace
from typing import Any

from blindchi._base.errors import UsageError, refuse
from blindchi._base.text import count, printable
from blindchi._cli import arguments
from blindchi._cli.terminal import say, working


def play(options: Namespace) -> None:
    from blindchi._cli.invites import check_invite_file, handed_over, taken
    from blindchi._teaching import playing

    carol, felix = _inputs("--carol", options.carol), _inputs("--felix", options.felix)
    names = ("backend", "key_bits", "timeout", "insecure")
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    given["parameters"] = arguments.sizes(options.set)
    file = options.invite_file
    is_felix = options.listen is not None or bool(file and felix is not None and carol is None)
    refuse(
        (is_felix and carol is not None, "with --listen you play Felix alone: leave out --carol."),
        (is_felix and options.invite is not None, "choose one of --listen and --invite."),
        (file and options.invite is not None, "choose one of --invite and --invite-file."),
        (not is_felix and options.advertise is not None, "--advertise needs --listen."),
    )
    if is_felix:
        check_invite_file(options)
        given |= {"listen": options.listen or "127.0.0.1:0", "advertise": options.advertise}
        with (
            playing.host(options.protocol, felix, **given) as host,
            handed_over(host, options),
        ):
            played = host.wait()
    else:
        advice = " To play Felix, and write it, add --listen." if carol is None else ""
        with taken(options.invite, file, advice) as invite:
            played = playing.play(options.protocol, carol, felix, invite=invite, **given)
    if played:
        print(played.to_json() if options.json else f"{played}\n", end="")


def _inputs(option: str, texts: list[str]) -> Any:
    """By name, or as they are if there is one and it has none. None if there are none."""
    inputs: dict[str, Any] = {}
    for assignment in arguments.assignments(texts):
        name, _, text = assignment.rpartition("=")
        columns = [arguments.json_list(column) for column in text.split("/")]
        if not all(columns):
            raise UsageError(f"{option} takes NAME=NUMBERS, as in c=1,0,1 or f=0,1,1/2,0,1.")
        if name in inputs or "" in inputs or (inputs and not name):
            raise UsageError(f"{option} must give each input once, by its name.")
        inputs[name] = columns if len(columns) > 1 else columns[0]
    return inputs.get("", inputs or None)


def course(options: Namespace) -> None:
    from blindchi._teaching.course import course

    with working("running and auditing every protocol"):
        first = course(options.folder, progress=lambda name: say(f"wrote {name}"))
    print(printable(f"Open {first} in a browser."))


def examples(options: Namespace) -> None:
    from blindchi._teaching.examples import examples

    written = examples(options.folder)
    start = options.folder / "README.md"
    print(printable(f"Wrote {count(len(written), 'file')}. Start with {start}."))
