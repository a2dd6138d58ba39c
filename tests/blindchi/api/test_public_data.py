"""The whole command against SciPy, on files prepared by separate, naive code."""

import csv
import json
from decimal import Decimal

import attrs
import numpy as np
import pytest
from harness import check_against_scipy, rows_of

import blindchi

SETS = {
    "breast": ("fate/breast_hetero_guest.csv", "fate/breast_hetero_host.csv", "id", "y", 20),
    "vehicle": (*(f"fate/vehicle_scale_hetero_{s}.csv" for s in ("guest", "host")), "id", "y", 9),
    "votes": (*["votes/house-votes-84.csv"] * 2, None, "Class", 16),
    "bank": (*["bank/bank.csv"] * 2, None, "y", 16),
    "titanic": (*["titanic/titanic.csv"] * 2, "PassengerId", "Survived", 7),
}


def read(path, id_column):
    with path.open() as file:
        rows = list(csv.DictReader(file, delimiter=";" if "bank" in path.name else ","))
    rows = sorted(rows, key=lambda row: row[id_column]) if id_column else rows
    return {name.strip(): [row[name] for row in rows] for name in rows[0]}


@pytest.mark.heavy
@pytest.mark.parametrize("name", SETS)
def test_every_column_equals_scipy_at_full_key_size(cli, data, name):
    labels, features, id_column, label, scored = SETS[name]
    rows = ["--id", id_column] if id_column else ["--by-position"]
    outcome = cli("run", data / labels, data / features, *rows, "--label", label, "--json")
    c, f = read(data / labels, id_column)[label], read(data / features, id_column)
    assert (outcome.json["backend"], outcome.json["key_bits"]) == ("paillier", 2048)
    assert len(outcome.features) == scored
    check_against_scipy(outcome.features, c, {name: f[name] for name in outcome.features})
    features_in_order = outcome.json["features"]
    verdicts = [own["significant"] for own in features_in_order]
    assert verdicts == sorted(verdicts, reverse=True)
    trusted = [own["p_value"] for own in features_in_order if own["p_cautious"] == own["p_value"]]
    assert trusted == sorted(trusted)
    on_lattices = cli(
        "run",
        data / labels,
        data / features,
        *rows,
        "--label",
        label,
        "--json",
        "--backend",
        "rlwe",
    )
    assert on_lattices.json["features"] == outcome.json["features"]


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["breast", "vehicle"])
def test_level_gives_scipys_verdicts_at_full_key_size(cli, data, name):
    labels, features, *_, scored = SETS[name]
    options = ["--id", "id", "--label", "y", "--protocol", "level", "--json"]
    found = cli("run", data / labels, data / features, *options).features
    c, f = read(data / labels, "id")["y"], read(data / features, "id")
    assert len(found) == scored
    check_against_scipy(found, c, {name: f[name] for name in found}, exact=False)


@pytest.mark.heavy
@pytest.mark.parametrize("index", range(5))
@pytest.mark.filterwarnings("ignore:too few rows")
def test_published_tables(data, index):
    entry = json.loads((data / "published-tables.json").read_text())[index]
    c, f = rows_of(entry["table"])
    result = blindchi.run(
        np.array(c), np.array(f), by_position=True, backend="ideal", insecure=True
    )
    ours = attrs.asdict(result.features[0])
    assert ours["dof"] == entry["dof"]
    for key, printed in [
        ("chi2", entry["statistic_as_printed"]),
        ("p_value", entry["p_as_printed"]),
    ]:
        if printed is not None:
            last_digit = 10.0 ** Decimal(printed).as_tuple().exponent
            assert ours[key] == pytest.approx(float(printed), rel=1e-12, abs=last_digit / 2)
