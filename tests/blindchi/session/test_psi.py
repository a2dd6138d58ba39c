"""Matching IDs: the comparison of points, and the order of the work."""

from random import Random

import numpy as np
import pytest
from conversations import pair, with_table

from blindchi._base.errors import PeerError
from blindchi._session import psi
from blindchi._session.drivers import ScriptRunner

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")


def matched(ours, theirs):
    both = psi.intersect(psi.Points(b"".join(ours)), psi.Points(b"".join(theirs)))
    bits = (np.unpackbits(np.frombuffer(own.bits, np.uint8)) for own in both)
    return [
        found[: len(points)].tolist() for found, points in zip(bits, (ours, theirs), strict=True)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_matches_are_those_of_two_sets(seed):
    """numpy drops the zeros that end a string of bytes, so many of these end in some."""
    dice = Random(seed)
    points = list({dice.randbytes(dice.randint(1, 3)).ljust(32, b"\0") for _ in range(60)})
    ours, theirs = (dice.sample(points, dice.randint(1, 40)) for _ in range(2))
    assert matched(ours, theirs) == [[p in theirs for p in ours], [p in ours for p in theirs]]


A, B, C = (bytes([k]) * 32 for k in (1, 2, 3))


@pytest.mark.parametrize(("ours", "theirs"), [([A, B, A], [A]), ([A], [C, A, A]), ([A, A], [A, A])])
def test_a_matched_point_may_not_come_twice(ours, theirs):
    with pytest.raises(PeerError, match="twice"):
        matched(ours, theirs)


def test_both_sides_blind_again_at_once():
    """Carol sends her points before she starts on Felix's, and he starts on hers as they come."""
    steps = []
    carol, felix = pair(align="psi")
    with_table(carol, id=range(3000), y=[0, 1] * 1500).report = steps.append
    with_table(felix, id=range(3000), x=[0, 1] * 1500).report = steps.append
    hers, his = ScriptRunner(carol), ScriptRunner(felix)
    hers.receive(his.outgoing)
    assert {step.activity for step in steps} == {"blinding IDs"}
    his.receive(hers.outgoing)
    ended = [str(s.role) for s in steps if s.activity == "matching IDs" and s.done == s.total]
    assert ended == ["Felix", "Carol"]
    assert len({step.done for step in steps if step.activity == "matching IDs"}) > 2
