"""What the two sides tell each other of levels with few rows, and what Carol makes of it."""

import numpy as np
import pytest
from conversations import converse, pair, with_table

from blindchi._base.errors import PeerError
from blindchi._results import verdicts
from blindchi._session.packet import Packet

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

ROWS = np.arange(600)
LABEL = (ROWS % 10 == 0).astype(int)
SHOPS = np.select([ROWS < 3, ROWS < 10, ROWS < 300], ["kiosk", "stall", "north"], "south")
NEW_FIELDS = {"smallest", "fewest", "in-use", "discounts"}


def talk(label=LABEL, columns=None, change=None, hers=None, his=None, **terms):
    """Carol's outcome, Felix's, and all the fields that were sent. `change` replaces any."""
    carol, felix = pair(hers, his, **terms)
    with_table(carol, id=ROWS, y=label)
    with_table(felix, **{"id": ROWS} | (columns or {"shop": SHOPS, "even": ROWS % 7 % 2}))
    said = {}

    def wire(_sender, data):
        packet = Packet.decode(data)
        said.update(packet.fields)
        changed = {name: own for name, own in (change or {}).items() if name in packet.fields}
        return (packet | Packet(changed)).encode()

    return *converse(carol, felix, wire), said


def by_name(result):
    return {own.name: own for own in result.features}


def test_each_size_is_sent_as_a_power_of_two_and_is_declared():
    result, _, said = talk()
    # The kiosk has 3 rows and the odd ones 257. Five of her rarer class take 50.
    assert (said["smallest"], said["fewest"], said["in-use"]) == ([2, 256], 64, [2])
    assert "discounts" not in said
    assert [by_name(result)[name].pooled_levels for name in ("shop", "even")] == [2, None]
    assert "the size of the smallest level" in result.learned["Carol"]
    assert "a second result with the small levels pooled" in result.learned["Carol"]
    assert "how many rows her label needs" in result.learned["Felix"]


def test_carol_gives_no_number_if_no_column_falls_short():
    assert talk(columns={"third": ROWS % 3})[2].keys() & NEW_FIELDS == {"smallest"}


@pytest.mark.parametrize(
    "options",
    [{"protocol": "level"}, {"his": {"epsilon": [2], "withhold_clean": True}}],
    ids=["level", "noise"],
)
def test_a_guarded_offer_discloses_nothing_more(options):
    result, _, said = talk(share=True, **options)
    assert not said.keys() & NEW_FIELDS
    assert "smallest" not in str(result.learned)


def test_a_noised_copy_beside_a_clean_one_has_no_size():
    _, _, said = talk(columns={"shop": SHOPS}, his={"epsilon": [2]})
    assert dict(zip(said["epsilons"], said["smallest"], strict=True)) == {None: 2, 2: None}


@pytest.mark.heavy
@pytest.mark.parametrize("options", [{}, {"numeric_label": True}])
def test_her_number_does_not_depend_on_which_rows_matched(options):
    """Or Felix could offer IDs so as to learn how many of those have the rarer class."""
    ones, zeros = np.flatnonzero(LABEL), np.flatnonzero(1 - LABEL)
    numbers = set()
    for rarer in (1, 20, 60):
        ids = np.concatenate([ones[:rarer], zeros[: 400 - rarer]])
        columns = {"id": ids, "shop": SHOPS[:400]}
        numbers.add(
            talk(columns=columns, hers=options, align="psi", protocol="shares")[2]["fewest"]
        )
    assert len(numbers) == 1


def test_a_link_that_rests_on_a_few_rows_is_left_open():
    lucky = np.isin(ROWS, [0, 10, 20])
    columns = {
        "flag": lucky.astype(int),
        "shop": np.where(lucky, "kiosk", np.where(ROWS < 300, "north", "south")),
    }
    found = by_name(talk(columns=columns)[0])
    assert max(own.p_value for own in found.values()) < 1e-3
    assert not any(own.significant for own in found.values())
    assert found["shop"].cannot_tell == verdicts.ONLY_IN_RARE_VALUES
    assert found["flag"].cannot_tell == verdicts.TOO_FEW_ROWS
    assert found["flag"].worth_range[0] == 0


def test_a_flag_too_rare_to_show_anything_is_not_called_useless():
    flag = by_name(talk(columns={"flag": (ROWS == 1).astype(int)})[0])["flag"]
    assert (flag.significant, flag.cannot_tell) == (False, verdicts.TOO_FEW_ROWS)


def test_under_level_a_rare_label_leaves_every_threshold_open():
    label = (ROWS % 100 == 0).astype(int)
    columns = {"lucky": (ROWS == 0).astype(int), "odd": ROWS % 7 % 2}
    found = by_name(talk(label, columns, protocol="level")[0])
    assert (found["lucky"].confidence, found["lucky"].significant) == (0.999, False)
    assert found["lucky"].cannot_tell == verdicts.HIDDEN_BY_THRESHOLDS
    assert found["odd"].cannot_tell is None


def test_overwhelming_evidence_counts_in_a_small_level():
    flag = (LABEL * (ROWS < 200)).astype(int)
    assert talk(columns={"flag": flag})[0].features[0].significant


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("smallest", [[2], [3, 256], [0, 256], [True, 256], [2.0, 256], [2**40, 2], 2, "2"]),
        ("fewest", [0, -64, 65, 64.0, True, None, [64], 2**40]),
        ("in-use", [[], [0], [5], [2, 2], [None], 2]),
        ("discounts", [[], [0.0, None, None], [1.5, None, None], [1, None, None], 0.5]),
    ],
)
def test_a_field_that_is_not_what_it_should_be(name, values):
    for value in values:
        *outcomes, _ = talk(change={name: value}, share=True)
        assert any(isinstance(own, PeerError) and name in str(own) for own in outcomes), value
