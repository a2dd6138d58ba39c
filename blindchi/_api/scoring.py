"""Scoring on one machine."""

from functools import cache
from typing import Unpack

from blindchi._api.common import check_matched, inputs_of, scored, with_files
from blindchi._base import arguments, demo_data
from blindchi._base.errors import translated
from blindchi._results.result import Result, with_occasion
from blindchi._scoring.carol import CarolsEndpoint
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_both
from blindchi._scoring.options import Options
from blindchi._scoring.settings import Settings
from blindchi._session.drivers import in_process
from blindchi._session.endpoint import ProgressCallback
from blindchi._tables.readers.detect import Source


@translated(remote=False)
def run(
    labels: Source,
    features: Source,
    *,
    progress: ProgressCallback = None,
    **options: Unpack[Options],
) -> Result:
    """Score `features` against `labels`, playing both parties in this process."""
    arguments.table("labels", labels)
    arguments.table("features", features)
    progress = arguments.callback("progress", progress)
    settings = Settings(**options)
    settings.check_safety(remote=False)
    inputs = inputs_of(options, labels, features)
    check_matched(settings, inputs)
    with settings.pool() as pool:
        tables = cache(lambda: load_both(labels, features, settings))
        carol = CarolsEndpoint(
            settings.for_local_carol(),
            lambda: tables()[0],
            progress=progress,
            pool=pool,
            paired=True,
        )
        felix = FelixsEndpoint(
            settings, lambda: tables()[1], progress=progress, pool=pool, paired=True
        )
        carol.level_totals = lambda: felix.totals
        result = scored(in_process(carol, felix)[0])
    carol.save_matches(settings.matched, inputs)
    offered = {feature.column for feature in result.features}
    skipped = tuple(name for name in felix.table().features if name not in offered)
    return with_files(with_occasion(result, skipped=skipped), options, labels, features)


def demo(*, progress: ProgressCallback = None, **options: Unpack[Options]) -> Result:
    """Score made-up data about the members of a gym."""
    progress = arguments.callback("progress", progress)
    options.update({"id": "member", "label": "quit"})
    signature = Settings(**options).signature
    if signature.adds_noise:
        options.setdefault("spend", demo_data.SPEND)
        options.setdefault("levels", demo_data.LEVELS)
    binary = not signature.takes_table
    options.setdefault("bins", 2 if binary else 10)
    labels, features = demo_data.tables(binary=binary)
    return run(labels, features, progress=progress, **options)
