"""Results in files and data frames."""

import csv
import json

import attrs
import pytest
from harness import SAMPLES
from kinds_of_result import KINDS, result_of

import blindchi

NEW_FIELDS = [
    *("significant", "cannot_tell", "p_cautious", "p_deciding", "pooled_levels", "auc_gain"),
    *("variance_share", "worth_range", "counts", "information_value"),
]


@pytest.fixture
def saved(tmp_path):
    def text_of(result, ending):
        result.save(tmp_path / f"result.{ending}")
        return (tmp_path / f"result.{ending}").read_text("utf-8")

    return text_of


@pytest.fixture
def load(tmp_path):
    def loaded(fields):
        (tmp_path / "edited.json").write_text(json.dumps(fields))
        return blindchi.Result.load(tmp_path / "edited.json")

    return loaded


@pytest.mark.heavy
@pytest.mark.parametrize("top", [None, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_gives_what_a_fresh_one_does(saved, load, kind, top):
    fresh = result_of(kind).select(top=top)
    loaded = load(json.loads(saved(fresh, "json")))
    for ending in ("html", "csv", "json"):
        assert saved(loaded, ending) == saved(fresh, ending)
    assert (str(loaded), loaded._repr_html_()) == (str(fresh), fresh._repr_html_())
    assert [*map(attrs.astuple, loaded.features)] == [*map(attrs.astuple, fresh.features)]
    assert loaded.occasion == attrs.evolve(fresh.occasion, inputs=())
    assert loaded.to_polars().equals(fresh.to_polars())
    assert loaded.to_pandas().equals(fresh.to_pandas())


def test_a_stored_result_with_verdicts_opens_whole():
    sample = SAMPLES / "result-1-verdicts.json"
    result = blindchi.Result.load(sample)
    assert result.to_json() == sample.read_text()
    assert (result.coverage.rows, result.occasion.class_names) == (1200, ("no", "yes"))
    assert str(result).split("\n\n")[1].startswith("Consider buying visits.")


def test_an_empty_occasion_and_the_inputs_are_not_saved(tmp_path):
    assert "occasion" not in result_of("old").to_json()
    result = result_of("plain")
    occasion = attrs.evolve(result.occasion, inputs=[tmp_path])
    assert attrs.evolve(result, occasion=occasion).to_json() == result.to_json()


def test_an_old_result_gains_verdicts_in_every_output_but_json(saved):
    old = result_of("old")
    assert "significant" not in old.to_json()
    assert old.to_polars()["significant"].to_list() == [False] * 3  # p = 0.0498, among three.
    assert old.to_pandas()["significant"].to_list() == [False] * 3
    assert [row["significant"] for row in csv.DictReader(saved(old, "csv").splitlines())] == [
        "False"
    ] * 3
    assert "saved without verdicts" in str(old)


def test_new_fields_come_last_in_a_csv_and_tables_are_json(saved):
    result = result_of("counts")
    row = next(csv.DictReader(saved(result, "csv").splitlines()))
    assert list(row)[-len(NEW_FIELDS) - 1 :] == ["effect_size", *NEW_FIELDS]
    feature = json.loads(result.to_json())["features"][0]
    for name in ("counts", "worth_range"):
        assert json.loads(row[name]) == feature[name]
        assert result.to_polars()[name].to_list()[0] == feature[name]
        assert result.to_pandas()[name][0] == getattr(result.features[0], name)


def test_a_frame_has_the_same_types_whatever_was_revealed():
    schemas = [result_of(kind).to_polars().select(NEW_FIELDS).schema for kind in ("counts", "old")]
    assert schemas[0] == schemas[1]


def places_in(value):
    """Each container with each of its keys. Of a list, only the first entry."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value))[:1]:
            yield value, key
            yield from places_in(value[key])


@pytest.mark.heavy
@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("result-1*.json")), ids=lambda own: own.stem)
def test_a_damaged_file_is_refused_or_harmless(load, saved, sample):
    fields = json.loads(sample.read_text())
    fields["features"] = fields["features"][:2]
    wrong = [None, True, 0, 1, -1, 0.5, 2**53, 10**400, float("nan"), "<i>\x1b\0", "\ud800", [], {}]
    for container, key in places_in(fields):
        right = container[key]
        for container[key] in wrong:
            try:
                result = load(fields)
            except blindchi.UsageError:
                continue
            page = saved(result, "html") + result._repr_html_()
            assert "<i>" not in page
            assert "\x1b" not in page + str(result) + saved(result, "csv")
        container[key] = right


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rows": "6"}, "rows must be a whole number"),
        ({"format": 2}, "later format"),
        ({"occasion": {"day": "Monday"}}, "occasion.day must be a date"),
        ({"occasion": {"given": "age"}}, "occasion.given must be a list"),
        ({"coverage": {"rows": 9}}, "coverage.matched is missing"),
        ({"p_value": 2}, r"features\[0\].p_value must be a number from 0 to 1"),
        ({"name": "\ud800"}, r"features\[0\].name is not valid Unicode"),
        ({"p_value": None}, r"features\[0\].p_value does not fit"),
        ({"worth_range": [0.1]}, r"features\[0\].worth_range must have 2"),
        ({"counts": [[1, 2], [3]]}, r"features\[0\].counts is not a table"),
        ({"counts": [[1, 0], [3, 0]], "information_value": 1}, r"features\[0\].counts"),
    ],
)
def test_a_damaged_field_is_named(load, change, words):
    fields = json.loads((SAMPLES / "result-1.json").read_text())
    (fields["features"][0] if "features" in words else fields).update(change)
    with pytest.raises(blindchi.UsageError, match=words):
        load(fields)


def test_fields_of_a_later_release_are_passed_over(load):
    fields = json.loads((SAMPLES / "result-1.json").read_text())
    assert load(fields | {"later": 1, "occasion": {"inputs": ["a"]}}).to_json() == (
        load(fields).to_json()
    )
