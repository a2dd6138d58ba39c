"""The additive protocol for many columns, levels and classes, with rows packed into slots.

O_ij counts the rows with level i and class j. Felix knows the level totals R_i and Carol the
class totals C_j, and χ² = n·(Σ O_ij² / (R_i·C_j) − 1). Carol gets y_ij = O_ij + m_ij. With the
weights u_i ≈ 2^b / R_i and v_j ≈ 2^b / C_j, Felix then forms

    X = Σ u_i·v_j·(y_ij − m_ij)²
      = Σ_i u_i·[Σ_j v_j·y_ij²]  −  Σ_ij 2·u_i·m_ij·[v_j·y_ij]  +  Σ_j (Σ_i u_i·m_ij²)·[v_j]

from her encryptions of the brackets. Nothing is inverted mod N, so the modulus may be secret.
"""

from typing import NamedTuple

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Cipher,
    Felix,
    Fresh,
    Hint,
    Key,
    Local,
    Message,
    Output,
    Plain,
    Protocol,
    Public,
    Sent,
    Table,
    combine,
    derive,
    parameter,
    parameters,
)
from blindchi.spec.protocols.chi_squared import chi_squared_by_column
from blindchi.spec.protocols.contingency import hints
from blindchi.spec.protocols.contingency import steps as local
from blindchi.spec.protocols.contingency.layout import Layout, Shape, Tuning, choose_layout

Pk = Key[Carol]


class Labels(Message):
    blocks: Sent[Fresh[Carol, Pk]]


class MaskedCounts(Message):
    counts: Sent[Fresh[Felix, Pk]]


class Moments(Message):
    squares: Sent[Fresh[Carol, Pk]]
    cells: Sent[Fresh[Carol, Pk]]
    weights: Sent[Fresh[Carol, Pk]]


class Statistics(Message):
    chi2: Sent[Fresh[Felix, Pk]]


class Start(NamedTuple):
    """What `level` shares with `contingency`."""

    c: Plain[Carol]
    f: Local[Felix, Table]
    pk: Pk
    layout: Public[Layout]
    columns: Public[int]
    rounds: list[Message]
    X: Cipher[Felix, Pk]
    error: Public[int]
    """A bound on what the rounding of weights does to X."""
    hints: list[Hint]


def up_to_the_statistic() -> Start:
    n, classes, levels = parameter("n"), parameter("classes"), parameters("levels")
    c, f = CAROL.input("c", n, classes), FELIX.table("f", n, levels)
    pk = Key(CAROL)
    shape = derive(Shape, n, classes, levels)
    tuning = derive(
        Tuning,
        parameter("security", least=0, default=40, tuning=True),
        parameter("precision", least=0, default=68, tuning=True),
        parameter("packing", least=0, default=0, tuning=True),
    )
    layout = derive(choose_layout, shape, tuning, pk.plaintext_bits)
    K, w, b, slots = layout.K, layout.w, layout.b, layout.slots
    columns, all_levels = derive(len, levels), derive(sum, levels)

    # Round 1: each class's indicator bits, K rows to a block.
    blocks = CAROL.compute(local.indicator_blocks, layout, c).vector((classes - 1) * layout.blocks)
    one = Labels(blocks=pk.encrypt(blocks))

    # Round 2: shifted together, K sums make one slot O_ij. The other slots are secret too.
    groups = FELIX.compute(local.levels_by_position, layout, f)
    sums = one.blocks.sum_by_group(groups, layout.groups, parts=classes - 1)
    counts = sums.take(layout.order).pack(layout.G * K, w).within(0, n, slots, w)
    m = FELIX.uniform("m", below=2 ** (w - 1), count=layout.replies, slots=slots, width=w)
    two = MaskedCounts(counts=(counts.called("O") + m).refresh())

    # Round 3: the three brackets.
    y = CAROL.compute(local.carols_tables, layout, c, pk.decrypt(two.counts)).called("y")
    v = CAROL.compute(local.class_weights, layout, c).vector(classes).called("v")
    three = Moments(
        squares=pk.encrypt(CAROL.compute(local.weighted_squares, v, y).vector(all_levels)),
        cells=pk.encrypt(CAROL.compute(local.weighted_cells, v, y).vector(all_levels * classes)),
        weights=pk.encrypt(v),
    )

    # X for each column, which only Felix holds, and only encrypted.
    masks = FELIX.compute(local.felixs_tables, layout, f, m).called("masks")
    u = FELIX.compute(local.level_weights, layout, f).vector(all_levels).called("u")
    um = FELIX.compute(local.masks_by_cell, u, masks).vector(all_levels * classes)
    umm = FELIX.compute(local.squares_by_class, u, masks).vector(columns * classes)
    weights = three.weights.take(shape.classes_in_turn)
    X = combine(
        three.squares.times(u, per=levels, bits=b + 1),
        three.cells.times(-2 * um, per=shape.cells_by_column, bits=b + layout.mask_bits + 1),
        weights.times(umm, per=shape.classes_by_column, bits=layout.square_bits),
    ).called("X")
    error = 2 ** (b + layout.L)
    return Start(c, f, pk, layout, columns, [one, two, three], X, error, hints.on_X(c, f, layout))


def contingency() -> Protocol:
    c, f, pk, layout, columns, rounds, X, error, hints_on_X = up_to_the_statistic()

    # Round 4: X, under noise that drowns the rounding error.
    X = X.encodes(local.to_fixed_point, layout, error)
    noise = FELIX.uniform("noise", below=2**layout.noise_bits, count=columns)
    four = Statistics(chi2=(X + noise).refresh())

    chi2 = CAROL.compute(local.from_fixed_point, pk.decrypt(four.chi2), layout)
    tolerance = derive(local.tolerance, layout)
    return Protocol(
        name="contingency",
        summary="the additive protocol for many columns, levels and classes",
        gives="each column's χ², which for a 2×2 table nearly always fixes its counts",
        rounds=[*rounds, four],
        outputs=[Output(chi2, ideal=chi_squared_by_column, of=[c, f], tolerance=tolerance)],
        needs=[pk.needs(plaintext_bits=layout.bits_needed)],
        hints=hints_on_X,
    )
