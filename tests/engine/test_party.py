import copy
import gc
import random

import gmpy2
import numpy as np
import pytest
from harness import parties, plan_of, run

from blindchi.backends import Randomness
from blindchi.engine import InputError, Party, StateError, exchange
from blindchi.spec import CAROL, FELIX

PLAN = plan_of("additive-fixed", n=4)
C, F = {"c": [0, 0, 1, 1]}, {"f": [0, 1, 1, 1]}


def test_a_party_is_used_once_and_in_turn():
    carol, felix = parties(PLAN, C, F)
    for early in (felix.send, carol.output, carol.view):
        with pytest.raises(StateError):
            early()
    exchange(carol, felix)
    for again in (carol.send, felix.send, lambda: exchange(carol, felix)):
        with pytest.raises(StateError):
            again()
    assert (carol.output(), felix.output()) == (pytest.approx(4 / 3), None)


def test_a_party_cannot_be_copied():
    with pytest.raises(StateError, match="reuse"):
        copy.deepcopy(parties(PLAN, C, F)[1])


def test_the_default_randomness_ignores_pythons_seed():
    def first_message():
        random.seed(0)
        np.random.seed(0)
        return Party(PLAN, CAROL, C).send()

    assert first_message() != first_message()


def test_a_view_replays_its_partys_run():
    class Tape(Randomness):
        def __init__(self, view):
            self.draws = iter(view.tape)

        def below(self, bound):
            return next(self.draws)

    carol, felix = Party(PLAN, CAROL, C, record=True), Party(PLAN, FELIX, F, record=True)
    transcript = exchange(carol, felix)
    views = carol.view(), felix.view()
    assert [view.messages for view in views] == [(*transcript[1::2],), (*transcript[::2],)]
    assert [view.inputs for view in views] == [C, F]
    again = [Party(PLAN, view.role, view.inputs, randomness=Tape(view)) for view in views]
    assert exchange(*again) == transcript
    assert repr(views[0]) == "View(role=Carol)"


def test_a_party_never_holds_the_others_input():
    def lists_within(root):
        seen, pending = {}, [root]
        while pending:
            value = pending.pop()
            if id(value) not in seen and not callable(value):
                seen[id(value)] = value
                pending += gc.get_referents(value)
        return [value for value in seen.values() if isinstance(value, list)]

    c, f = np.random.default_rng(0).integers(0, 2, (2, 50)).tolist()
    carol, felix = parties(plan_of("additive-fixed", n=50), {"c": c}, {"f": f})
    exchange(carol, felix)
    assert (c in lists_within(carol), f in lists_within(carol)) == (True, False)
    assert (c in lists_within(felix), f in lists_within(felix)) == (False, True)


@pytest.mark.parametrize("kind", [np.bool_, np.uint8, np.int64, gmpy2.mpz])
def test_other_integers_count_as_pythons(kind):
    bits = [*map(kind, [0, 0, 1, 1])]
    assert run(plan_of("additive-fixed", n=np.int64(4)), bits, bits) == 4
    table = plan_of("contingency", "ideal", 512, n=4, classes=gmpy2.mpz(2), levels=np.array([2]))
    assert run(table, bits, [bits]) == [4]


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [
        ({}, "'c' is missing"),
        (C | F, "'f' is unknown"),
        ({"c": [0, 1]}, "shape"),
        ({"c": [0, 1, [1], 0]}, "shape"),
        ({"c": [0, 1, 0.5, 1]}, "integers"),
        ({"c": ["0", "1", "0", "1"]}, "integers"),
        ({"c": [0, 1, 2, 1]}, "from 0 to 1"),
        ({"c": [0, 1, -1, 1]}, "from 0 to 1"),
    ],
)
def test_bad_inputs_are_refused(inputs, reason):
    with pytest.raises(InputError, match=reason):
        Party(PLAN, CAROL, inputs)


@pytest.mark.parametrize("parameters", [{}, {"n": 0}, {"n": 2.0}, {"n": [2]}, {"n": 2, "m": 2}])
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(InputError, match="parameter"):
        plan_of("additive-fixed", **parameters)


def test_progress_counts_up_to_each_total():
    steps = []
    exchange(*parties(PLAN, C, F, progress=steps.append))
    rows = [step.done for step in steps if step.total == 4]
    assert rows == [0, 1, 2, 3, 4]
    assert {step.role for step in steps} == {CAROL, FELIX}
