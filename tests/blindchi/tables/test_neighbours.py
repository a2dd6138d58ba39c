"""With noise and fixed levels, one row changes nothing that Carol sees but its own values."""

import gzip
import json
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import blindchi
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_table
from blindchi._scoring.settings import Settings
from blindchi._session.drivers import ScriptRunner
from blindchi._session.packet import Packet
from blindchi._tables import offering
from blindchi.spec import FELIX

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

LEVELS = {
    "hiv_test": {"levels": ["yes", "no"], "other": True},
    "age": {"cuts": [30, 60], "other": True},
    "seen": {"cuts": ["2024-03-01"], "other": True},
}
OPTIONS = {"id": "id", "levels": LEVELS, "epsilon": 0.001, "withhold_clean": True}
OPTIONS |= {"fraction": 0.5, "cross": [("age", "hiv_test")]}

VALUES = {
    "hiv_test": st.sampled_from(["yes", "No", "YES.", "1", "NA", "", "é"]),
    "age": st.sampled_from(["7", "30", "030", "45.5", "1,5", "$70", "-999", "old"]),
    "seen": st.sampled_from(["2024-01-02", "13/04/2024", "04/13/2024", "02/03/2024", "never"]),
}
FULL = {"hiv_test": "yes", "age": "45", "seen": "2024-05-06"}
ROWS = (
    st.fixed_dictionaries({}, optional=VALUES | {"biopsy": st.just("taken")})
    .flatmap(lambda row: st.permutations(list(row.items())))
    .map(dict)
)
"""A row may lack any key, and have the others in any order."""


def frame(rows):
    """Only JSON lines can have a key that is not a column."""
    return pl.DataFrame(rows, schema=dict.fromkeys(["id", *LEVELS], pl.String))


def json_lines(rows):
    return "".join(f"{json.dumps(row)}\n" for row in rows).encode()


def parts(rows, path):
    path.mkdir()
    for number, row in enumerate(rows):
        frame([row]).write_parquet(path / f"part-{number}.parquet")


FILES = {
    "csv": lambda rows, path: frame(rows).write_csv(path),
    "tsv": lambda rows, path: frame(rows).write_csv(path, separator="\t"),
    "xlsx": lambda rows, path: frame(rows).write_excel(path),
    "parquet": lambda rows, path: frame(rows).write_parquet(path),
    "feather": lambda rows, path: frame(rows).write_ipc(path),
    "folder": parts,
    "jsonl": lambda rows, path: path.write_bytes(json_lines(rows)),
    "gz": lambda rows, path: path.write_bytes(gzip.compress(json_lines(rows))),
}
IN_MEMORY = {
    "polars": frame,
    "pandas": lambda rows: pd.DataFrame(frame(rows).to_dict(as_series=False)),
    "mapping": lambda rows: frame(rows).to_dict(as_series=False),
}


def seen(kind, rows, folder):
    """Felix's offer, and each row's codes before the noise."""
    rows = [{"id": f"p{number}", **row} for number, row in enumerate(rows)]
    if kind in FILES:
        table = Path(mkdtemp(dir=folder), f"table.{kind}")
        FILES[kind](rows, table)
    else:
        table = IN_MEMORY[kind](rows)
    terms = Settings(**OPTIONS)
    felix = FelixsEndpoint(terms, lambda: load_table(table, terms, FELIX))
    noised = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(offering, "randomised_response", lambda own, *_: noised.append(own) or own)
        packet = Packet.decode(b"".join(ScriptRunner(felix).outgoing))
    fields = {name: value for name, value in packet.fields.items() if name != "nonce"}
    return (fields, [len(blob) for blob in packet.blobs]), list(zip(*noised, strict=True))


@pytest.mark.heavy
@pytest.mark.parametrize("kind", [*FILES, *IN_MEMORY])
@settings(max_examples=12)
@given(others=st.lists(ROWS, max_size=3), place=st.integers(0, 3), one=ROWS, another=ROWS)
@example(others=[], place=0, one=FULL, another={"age": "45", "biopsy": "taken"})
def test_two_tables_that_differ_in_one_row(kind, others, place, one, another, tmp_path):
    place = min(place, len(others))
    (offer, codes), (other_offer, other_codes) = (
        seen(kind, [*others[:place], row, *others[place:]], tmp_path) for row in (one, another)
    )
    assert offer == other_offer
    assert len(codes) == len(others) + 1
    del codes[place], other_codes[place]
    assert codes == other_codes


def test_json_lines_are_not_numbered_by_their_first_rows_under_noise(tmp_path):
    (tmp_path / "t").write_bytes(json_lines([FULL]))
    options = {"no_header": True, "levels": {"1": LEVELS["hiv_test"]}}
    assert blindchi.inspect(tmp_path / "t", **options).columns[0].missing == 0
    with pytest.raises(blindchi.UsageError, match="noise would not hide"):
        blindchi.inspect(tmp_path / "t", epsilon=1, **options)
