"""Python on symbols means what it does on numbers, or else is refused."""

import linecache
import math
import random
import secrets
from fractions import Fraction

import numpy as np
import pytest
from valuation import Valuation
from well_known import Answer, Overlap, dot

from blindchi.simulators import audit
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.decide import at_a_glance, decide
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.numbers import Symbol, truth
from blindchi.simulators.symbolic.terms import Variable
from blindchi.simulators.symbolic.workspace import Untraceable, Workspace
from blindchi.spec import FELIX, Hint, Output, Protocol

RANGES = {"x": (-6, 6), "y": (0, 5), "z": (0, 1)}
TEMPLATES = [
    *("({} + {})", "({} - {})", "({} * {})", "({} // {})", "({} % {})", "({} & {})", "({} ^ {})"),
    *("({} | {})", "({} < {})", "({} <= {})", "({} == {})", "({} != {})", "({} and {})"),
    *("({} or {})", "(not {})", "({} if {} else {})", "abs({})", "min({}, {})", "max({}, {})"),
    *("({} << y)", "({} >> y)", "({} ** 2)", "(-{})", "int({}).bit_length()", "[{}, {}][z]"),
    *("round(Fraction({}, {}))", "int(Fraction({}, 3))", "Fraction({}, {}).denominator"),
    *("sum(k * {} for k in range(y))", "any([{}, {}])", "pow({}, 3, 7)", "({} < {} < {})"),
]
EVERY_POINT = [(x, y, z) for x in range(-6, 7) for y in range(6) for z in range(2)]


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "x", "y", "y", "z", "0", "1", "2", "(-3)", "4"])
    template = rng.choice(TEMPLATES)
    return template.format(*(expression(rng, depth - 1) for _ in range(template.count("{}"))))


def compiled(body):
    text = f"def function(x, y, z):\n    return {body}\n"
    name = f"<{body}>.py"
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    scope = {"Fraction": Fraction}
    exec(compile(text, name, "exec"), scope)  # noqa: S102
    return scope["function"]


def proves(goal, premises):
    try:
        return bool(at_a_glance(goal) or decide(goal, premises).means)
    except Untraceable:
        return False


def outcome(function, point):
    try:
        return function(*point)
    except (ArithmeticError, ValueError):
        return None


@pytest.mark.heavy
@pytest.mark.parametrize("batch", range(2))
def test_random_expressions_have_their_real_values_and_no_false_one_is_proved(batch):
    rng = random.Random(batch)
    traced = proved = 0
    for _ in range(60):
        body = expression(rng, 3)
        function = compiled(body)
        with Workspace(200_000).entered() as workspace, paths.tracing() as trace:
            variables = [Variable(name, Interval(*ends)) for name, ends in RANGES.items()]
            try:
                result = Interpreter({}).run(function, *(Symbol(v.term) for v in variables))
            except Untraceable:
                continue
            traced += 1
            workspace.budget = 10**9
            values = [outcome(function, point) for point in EVERY_POINT]
            for point, value in zip(EVERY_POINT, values, strict=True):
                worth = Valuation(dict(zip(variables, point, strict=True)))
                if all(worth.term(need, None) for need in trace.needs):
                    assert worth(result) == value, (body, point)
            most = max((value for value in values if value is not None), default=0)
            for limit in (most, most - 1) if any(value is not None for value in values) else ():
                workspace.budget = 200_000
                goal = truth(result <= limit)
                is_proved = proves(goal, trace.needs)
                assert not (is_proved and limit < most and None not in values), body
                proved += is_proved
    assert traced > 45
    assert proved > 35


SEEN = []
STATE = {"calls": 0}


def with_numpy(f):
    return np.array(f).tolist()


def with_a_set(f):
    return [entry for entry in f if entry in {0, 1}]


def with_floats(f):
    return [int(entry / 1) for entry in f]


def with_a_logarithm(f):
    return [int(math.log2(entry + 1)) for entry in f]


def with_a_log_of_its_own(f):
    SEEN.append(len(SEEN))
    return f


def with_a_counter(f):
    STATE["calls"] += 1
    return f


def with_a_rare_draw(f):
    return [entry * (secrets.randbits(80) != 7) for entry in f]


def by_type(f):
    return [entry if isinstance(entry, int) else 1 for entry in f]


def catching(f):
    try:
        return [entry * 1 for entry in f]
    except Exception:
        return f


def through_text(f):
    return [int(str(entry)) for entry in f]


UNTRACEABLE = [
    with_numpy,
    with_a_set,
    with_floats,
    with_a_logarithm,
    with_a_log_of_its_own,
    with_a_counter,
    with_a_rare_draw,
    by_type,
    catching,
    through_text,
]


def through(step, hints=()):
    """The overlap, with a step that leaves Felix's column as it is."""
    start = Overlap(3)
    f = FELIX.compute(step, start.f).vector(3)
    two = Answer(reply=(start.total + (f - start.f).sum()).refresh())
    output = Output(start.pk.decrypt(two.reply), ideal=dot, of=[start.c, start.f])
    hints = [Hint(statement, at=each_entry, of=[f]) for statement in hints]
    return Protocol(name="p", rounds=[start.one, two], outputs=[output], hints=hints)


def each_entry(f):
    return [(entry,) for entry in f]


@pytest.mark.heavy
@pytest.mark.parametrize("step", UNTRACEABLE)
def test_a_step_that_cannot_be_traced_is_never_proved(step):
    report = audit(through(step), methods=["static", "claims"])
    claims = [own for own in report.proof.obligations if own.method == "claims"]
    assert (report.passed, report.proof.proved) == (True, False)
    assert {own.status for own in claims} == {"tested"}
    assert step.__name__ in claims[0].obstacle


def test_the_same_protocol_is_proved_with_a_step_that_can():
    def squared(f):
        return [entry**2 for entry in f]

    assert audit(through(squared), methods=["static", "claims"]).proof.proved


def test_a_step_whose_source_is_gone_is_not_proved():
    scope = {}
    exec("def same(f): return f", scope)  # noqa: S102
    assert not audit(through(scope["same"]), methods=["static", "claims"]).proof.proved


def test_a_step_that_changes_its_argument_is_impure():
    def flipping(f):
        f[0] = 1 - f[0]
        return f

    assert [own.rule for own in audit(through(flipping), methods=["claims"]).findings] == ["pure"]


def test_a_false_hint_proves_nothing():
    def rarely_wrong(f):
        return [f[0] + (f == [1, 0, 1]), f[1], f[2]]

    def absurd(entry):
        return entry != entry

    protocol = through(rarely_wrong, [absurd])
    assert [own.rule for own in audit(protocol, methods=["claims"]).findings] == ["correct"]
