"""One score for each column, from vectors of Carol's, by two operations on whole vectors.

S_ij is the sum of her vector j over the rows at level i of a column, and R_i counts those rows.
With her divisors D_j, she learns

    X = Σ_j Σ_i S_ij² / (R_i · D_j)

and from that and her own totals, the score. For the indicators of her classes it is Pearson's χ².
The two get shares y − m = S mod t of each sum. As S < t/2, S² is a sum of five products of a number
of hers with one of his.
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
from blindchi.spec.protocols import lessons
from blindchi.spec.protocols.contingency.layout import Shape
from blindchi.spec.protocols.shares import hints, steps
from blindchi.spec.protocols.shares.widths import Widths
from blindchi.spec.vectors import DotProducts, SharedSums

Pk = Key[Carol]


class Vectors(Message):
    """Carol encrypts a number for each person, so that Felix can add them up."""

    vectors: Sent[Fresh[Carol, Pk]]


class Shares(Message):
    """Felix adds them up for each value of his but the last, and masks each sum. What Carol reads,
    less his mask, is the sum mod t. So they hold it in two shares, and neither knows it."""

    sums: Sent[Fresh[Felix, Pk]]


class Factors(Message):
    """The score needs the square of each sum. Multiplied out, the square of her share less his is a
    sum of five products, each of a number of hers with one of his. She encrypts hers."""

    factors: Sent[Fresh[Carol, Pk]]


class Scores(Message):
    """Felix multiplies by his numbers, and adds up each column's products. The divisions were
    rounded, and the rounding could hint at his totals, so he drowns it in noise."""

    scores: Sent[Fresh[Felix, Pk]]


def shares() -> Protocol:
    n = parameter("n", note="How many rows there are: one for each person.")
    classes = parameter("classes", note="How many different labels there are.")
    levels = parameters("levels", note="How many different values each of Felix's columns has.")
    note = "The binary digits of each of Carol's numbers, or 0 if she has plain classes."
    bits = parameter("bits", least=0, most=16, default=0, tuning=True, note=note)
    security = parameter("security", least=0, default=40, tuning=True, note=lessons.SECURITY)
    precision = parameter("precision", least=0, default=68, tuning=True, note=lessons.PRECISION)
    widths = derive(Widths, derive(Shape, n, classes, levels), bits, security, precision)
    c = CAROL.table("c", n, widths.label_levels, note="Carol's labels, or her lists of numbers.")
    f = FELIX.table("f", n, levels, note="Felix's columns. Each has a value for each person.")
    pk = Key(CAROL)
    t = widths.t.called("t", "The modulus of the shares. It is over twice any sum.")
    b = widths.b.called("b", "Each weight is a fraction times 2^b, to keep it a whole number.")

    sums = SharedSums(
        pk, rows=n, vectors=widths.vectors, largest=widths.largest, counts=widths.groups, modulus=t
    )
    x = CAROL.compute(steps.entries, widths, c).vector(widths.vectors * n)
    one = Vectors(vectors=sums.ask(x))
    totals = CAROL.compute(steps.totals_of, widths, c)
    totals.called("totals", "What she knows of her numbers as a whole.")

    sigma = widths.sigma.called("σ", "How many binary digits a mask has to spare.")
    masks = FELIX.uniform("M", below=t * 2**sigma, count=widths.sums, note="A mask for each sum.")
    two = Shares(sums=sums.answer(one.vectors, f, masks))

    dots = DotProducts(
        pk, runs=widths.runs, scalar_bits=widths.scalar_bits, result_bits=widths.result_bits
    )
    terms = derive(sum, widths.runs)
    y = CAROL.compute(steps.carols_shares, totals, sums.open(two.sums)).called("y", "Her shares.")
    three = Factors(factors=dots.ask(CAROL.compute(steps.carols_factors, totals, y).vector(terms)))

    m = FELIX.compute(steps.felixs_shares, widths, masks % t).called("m", "His shares.")
    X = dots.products(
        three.factors, FELIX.compute(steps.felixs_factors, widths, f, m).vector(terms)
    )
    X = X.called("X", "The sum of u_i·S_i², which is about 2^b times that of S_i² / R_i.").encodes(
        steps.to_fixed_point, totals, widths.error
    )
    span = widths.noise.called("span", "The range of the noise, which hides the rounding.")
    noise = FELIX.uniform(
        "noise", below=span, count=derive(len, levels), note="One for each column."
    )
    four = Scores(scores=dots.answer(X, noise))

    noisy = dots.open(four.scores)
    scores = CAROL.compute(steps.from_fixed_point, noisy, totals)
    output = Output(
        scores,
        ideal=steps.statistics,
        of=[c, f, widths],
        tolerance=derive(steps.tolerance, widths),
        note="Each column's score. For classes it is χ².",
    )
    return Protocol(
        name="shares",
        summary="χ², or the like for residuals or a numeric label, from shares of sums",
        gives="each column's score, which for a 2×2 table nearly always fixes its counts",
        rounds=[one, two, three, four],
        outputs=[output],
        needs=[pk.needs(plaintext_bits=widths.result_bits)],
        hints=hints.on_X(widths, c, f, y, m, noisy),
        lesson=attrs.evolve(lessons.SHARES, shown=[t, b]),
    )
