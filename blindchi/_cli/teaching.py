"""`play`, `course` and `examples`."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from blindchi._base import assignments
from blindchi._base.errors import refuse
from blindchi._base.text import count, printable
from blindchi._cli.terminal import say, working


def play(options: Namespace) -> None:
    from blindchi._cli.invites import check_invite_file, handed_over, taken
    from blindchi._teaching import playing

    carol = assignments.inputs("--carol", options.carol)
    felix = assignments.inputs("--felix", options.felix)
    names = ("backend", "key_bits", "timeout", "insecure")
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    given["parameters"] = assignments.sizes(options.set)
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


def course(options: Namespace) -> None:
    from blindchi._teaching.serving import CourseServer

    refuse((options.port is not None and not options.serve, "--port needs --serve."))
    if not options.serve:
        print(printable(f"Open {_written(options.folder)} in a browser."))
        return
    with CourseServer(options.folder, options.port or 0) as server:
        _written(options.folder)
        print(f"Open {server.url} in a browser. Ctrl-C stops it.", flush=True)
        with suppress(KeyboardInterrupt):
            server.serve_forever()


def _written(folder: Path) -> Path:
    from blindchi._teaching.course import course

    with working("running and auditing every protocol"):
        return course(folder, progress=lambda name: say(f"wrote {name}"))


def examples(options: Namespace) -> None:
    from blindchi._teaching.examples import examples

    written = examples(options.folder)
    start = options.folder / "README.md"
    print(printable(f"Wrote {count(len(written), 'file')}. Start with {start}."))
