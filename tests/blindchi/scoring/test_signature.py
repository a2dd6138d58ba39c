"""Which protocols can score, and how each kind is fed and read."""

from fractions import Fraction

import attrs
import pytest

import blindchi
from blindchi._scoring.signature import ChiSquared, ScoringSignature, Sizes, Verdicts
from blindchi.engine import StepError
from blindchi.spec import CAROL, FELIX, Carol, Message, Output, Plain, Protocol, Sent, parameter
from blindchi.spec.protocols import PROTOCOLS

TABLE = {"id": range(4), "y": [0, 0, 1, 1], "x": [0, 1, 1, 1]}


class Labels(Message):
    value: Sent[Plain[Carol]]


def for_felix_alone():
    n = parameter("n")
    c = CAROL.input("c", n, 2)
    f = FELIX.input("f", n, 2)
    one = Labels(value=c.within(0, 1))

    def sums(c, f):
        return [a + b for a, b in zip(c, f, strict=True)]

    output = Output(one.value + f, ideal=sums, of=[c, f])
    return Protocol(name="his", rounds=[one], outputs=[output])


@pytest.mark.parametrize("function", [blindchi.inspect, blindchi.serve])
def test_a_protocol_with_no_output_for_carol_is_refused(function):
    options = {"id": "id", "protocol": for_felix_alone()}
    with pytest.raises(blindchi.UsageError, match="his must have an output for Carol"):
        function(TABLE, **options)
    with pytest.raises(blindchi.UsageError, match="his must have an output for Carol"):
        blindchi.run(TABLE, TABLE, label="y", **options)


@pytest.mark.parametrize(
    ("name", "kind", "runs"),
    [("contingency", ChiSquared, 1), ("additive-fixed", ChiSquared, 2), ("level", Verdicts, 1)],
)
def test_both_sides_make_the_same_number_of_runs(name, kind, runs):
    signature = ScoringSignature.of(PROTOCOLS[name])
    assert type(signature) is kind
    assert len(signature.inputs(CAROL, [TABLE["y"]], 2)) == runs
    assert len(signature.inputs(FELIX, [TABLE["x"], TABLE["x"]], 2)) == runs


def test_outputs_are_read_or_refused():
    counts = ScoringSignature.of(PROTOCOLS["counts"])
    level = ScoringSignature.of(PROTOCOLS["level"])
    sizes = Sizes(4)
    assert counts.read([[[[1, 0], [1, 2]]]], sizes) == [Fraction(4, 3)]
    assert level.read([[[1, 1, 0, 0, 0]]], sizes) == [2]
    with pytest.raises(StepError, match="table of counts"):
        counts.read([[[[1, 0], [1, 3]]]], sizes)
    with pytest.raises(StepError, match="fit no"):
        level.read([[[0, 1, 0, 0, 0]]], sizes)
    with pytest.raises(blindchi.UsageError, match="one result for each column"):
        counts.read([[3]], attrs.evolve(sizes, levels=[2, 2]))
