"""`run` and `demo`: both parties on this machine."""

import time
from argparse import Namespace

import attrs

from blindchi import _demo
from blindchi._cli.choices import chosen_backend, chosen_columns, chosen_protocol
from blindchi._cli.output import check_out, deliver, same_file
from blindchi._cli.terminal import progress_bar
from blindchi._errors import UsageError
from blindchi._fit import takes_table
from blindchi._scoring import prepare, score_locally
from blindchi._tables.delimited import read_delimited
from blindchi._tables.levels import Coding
from blindchi._tables.sheet import Request, clean


def run(options: Namespace) -> None:
    start = time.monotonic()
    protocol, backend = chosen_protocol(options.protocol), chosen_backend(options)
    coding = Coding(bins=options.bins, keep_case=options.keep_case)
    check_out(options.out, [options.labels, options.features])

    id_column = None if options.id is None else clean(options.id)
    label, chosen = clean(options.label), [*map(clean, chosen_columns(options.columns))]
    if label == id_column:
        raise UsageError("--id and --label name the same column. Give each its own.")
    one_file = same_file(options.labels, options.features)
    ids = [] if id_column is None else [id_column]
    reserved = [*ids, label] if one_file else ids
    if clash := [name for name in chosen if name in reserved]:
        raise UsageError(f"{clash[0]!r} is the ID or the label. Take it out of --columns.")

    request = Request(names=reserved + chosen, others=not chosen, header=not options.no_header)
    if one_file:
        labels = features = read_delimited(options.features, request)
    else:
        carols = attrs.evolve(request, names=[*ids, label], others=False)
        labels = read_delimited(options.labels, carols)
        features = read_delimited(options.features, request)
    classes, columns = prepare(
        labels,
        features,
        id_column=id_column,
        label=label,
        names=[name for name in features.columns if name not in reserved],
        coding=coding,
        drop_missing_labels=options.drop_missing_labels,
    )
    del labels, features  # The text is many times the size of the codes.
    with progress_bar() as progress:
        result = score_locally(protocol, backend, classes, columns, progress)
    deliver(result, options, time.monotonic() - start)


def demo(options: Namespace) -> None:
    start = time.monotonic()
    protocol, backend = chosen_protocol(options.protocol), chosen_backend(options)
    check_out(options.out)
    labels, features = _demo.sheets()
    names = [name for name in features.columns if name != "member"]
    coding = Coding()
    if not takes_table(protocol):
        names.remove("star_sign")
        coding = Coding(bins=2)
    classes, columns = prepare(
        labels, features, id_column="member", label="quit", names=names, coding=coding
    )
    with progress_bar() as progress:
        result = score_locally(protocol, backend, classes, columns, progress)
    if not options.json:
        print(_demo.STORY)
    deliver(result, options, time.monotonic() - start)
    if not options.json:
        print(f"\n{_demo.MORAL}", end="")
