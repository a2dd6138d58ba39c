"""`contingency`, ending in a comparison: Carol learns only which thresholds χ² reaches.

Carol gets z = (X + ρ) >> d, and Felix has a = (ρ + T) >> d, so X reaches T when z ≥ a. They are
within 2^M of each other, which leaves bit M of each and the order of the bits below it to tell.
Damgård, Geisler and Krøigaard's comparison finds that order, and a_M = 1 turns it round. A last
bit, 1 for her and 0 for him, breaks a tie.
"""

import attrs

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    derive,
    parameter,
    parameters,
)
from blindchi.spec.gadgets import compare
from blindchi.spec.protocols import lessons
from blindchi.spec.protocols.contingency.rounds import Pk, up_to_the_statistic
from blindchi.spec.protocols.level import hints
from blindchi.spec.protocols.level import steps as local


class Zk(Key[Carol]):
    """Carol's second key. Nothing under it is decrypted, so its scheme needs only a zero test."""


class MaskedStatistics(Message):
    """Felix takes the masks out, which gives X, a multiple of 1 + χ²/n. A comparison needs bits,
    and he cannot cut a ciphertext into bits. So he sends X to Carol, under a new mask."""

    masked: Sent[Fresh[Felix, Pk]]


class Bits(Message):
    """Carol encrypts the masked X bit by bit, under a second key whose scheme is quicker. X reaches
    the threshold just if her number reaches the threshold plus the same mask."""

    bits: Sent[Fresh[Carol, Zk]]


class ZeroTests(Message):
    """Felix compares her bits with those of threshold plus mask. Random factors hide all about a
    test but whether it is 0, and a shuffle hides which bit it was for."""

    tests: Sent[Fresh[Felix, Zk]]


def level() -> Protocol:
    c, f, pk, layout, columns, rounds, X, _, hints_on_X, shown = up_to_the_statistic()
    zk = Zk(CAROL, "zk")
    thresholds = parameters("thresholds", least=0, note="Each is a value that χ² may reach.")
    denominator = parameter(
        "denominator", default=1, tuning=True, note="Each threshold is divided by this."
    )
    note = "A χ² that is less than 1 / 2^resolution below a threshold may get either verdict."
    resolution = parameter("resolution", least=0, default=32, tuning=True, note=note)
    sizes = derive(local.Comparison, layout, thresholds, denominator, resolution)
    L = layout.L.called("L", "How many binary digits n has.")
    d = sizes.d.called("d", "How many low binary digits are too fine to matter, and are dropped.")
    M = sizes.M.called("M", "How many binary digits are compared, above those.")
    run, runs = M + 1, columns * sizes.rungs
    count = run * runs

    # Round 4: X, under a mask that hides all of it.
    mask_bits = sizes.mask_bits.called("mask_bits", "How many binary digits the mask has.")
    rho = FELIX.uniform("ρ", below=2**mask_bits, count=columns, note="A mask for X.")
    four = MaskedStatistics(masked=(X.within(sizes.low, sizes.high) + rho).refresh())

    # Round 5: the bits of z.
    masked = pk.decrypt(four.masked).called("Z", "X under its mask.")
    bits = CAROL.compute(local.carols_bits, sizes, masked).vector(run * columns)
    five = Bits(bits=zk.encrypt(bits))

    # Round 6: a run of tests for each threshold. Shuffled and blinded, it shows only its zeros.
    shifted = FELIX.compute(local.shifted_thresholds, sizes, rho)
    shifted.called("A", "The threshold, under the same mask.")
    a = FELIX.compute(local.felixs_bits, sizes, shifted).vector(count).called("a", "The bits of A.")
    a_M = FELIX.compute(local.felixs_tops, sizes, shifted).vector(count)
    a_M.called("A_top", "The flip: the next higher bit of A, repeated for each test.")
    z = five.bits.take(sizes.copies).called("z", "Her bits, once for each threshold.")
    r = FELIX.unit("r", zk.modulus, count=count, note="A random factor for each test.")
    six = ZeroTests(tests=compare(z, a, r, run=run, flip=a_M))

    z_M = CAROL.compute(local.carols_tops, sizes, masked).called(
        "Z_top", "The next higher bit of Z."
    )
    e = zk.count_zeros(six.tests, run).follows(local.zeros_for, z_M)
    e.called("e", "1 if her M bits are less than his, and 0 if not. The opposite if A_top is 1.")
    verdicts = CAROL.compute(local.verdicts, sizes, e, z_M)
    note = "For each column and threshold, 1 if χ² reaches it, and 0 if not."
    output = Output(
        verdicts, ideal=local.reached, of=[c, f, sizes], promise=local.is_clear, note=note
    )
    return Protocol(
        name="level",
        summary="contingency, then a comparison that gives only a verdict",
        gives="which of the agreed thresholds each column's χ² reaches",
        rounds=[*rounds, four, five, six],
        outputs=[output],
        needs=[
            pk.needs(plaintext_bits=sizes.bits_needed),
            zk.needs(plaintext_bits=derive(int.bit_length, 3 * run)),
        ],
        hints=[*hints_on_X, *hints.on_tests(sizes, masked, shifted)],
        lesson=attrs.evolve(lessons.LEVEL, shown=[*shown, L, d, M]),
    )
