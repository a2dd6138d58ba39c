"""The additive protocol for many columns, levels and classes, with rows packed into slots.

O_ij counts the rows with level i and class j. Felix knows the level totals R_i and Carol the
class totals C_j, and χ² = n·(Σ O_ij² / (R_i·C_j) − 1). Carol gets y_ij = O_ij + m_ij. With the
weights u_i ≈ 2^b / R_i and v_j ≈ 2^b / C_j, Felix then forms

    X = Σ u_i·v_j·(y_ij − m_ij)²
      = Σ_i u_i·[Σ_j v_j·y_ij²]  −  Σ_ij 2·u_i·m_ij·[v_j·y_ij]  +  Σ_j (Σ_i u_i·m_ij²)·[v_j]

from her encryptions of the brackets. Nothing is inverted mod N, so the modulus may be secret.
"""

from typing import NamedTuple

import attrs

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
)
from blindchi.spec.protocols import lessons
from blindchi.spec.protocols.chi_squared import chi_squared_by_column
from blindchi.spec.protocols.columns import label_and_columns
from blindchi.spec.protocols.contingency import hints
from blindchi.spec.protocols.contingency import steps as local
from blindchi.spec.protocols.contingency.layout import Layout, Shape, Tuning, choose_layout

Pk = Key[Carol]


class Labels(Message):
    """Carol encrypts her labels as 0s and 1s, so that adding them up is counting. To save work, she
    packs many rows side by side into each number."""

    blocks: Sent[Fresh[Carol, Pk]]


class MaskedCounts(Message):
    """Felix adds up her ciphertexts for each value of his, which gives the table of counts. χ²
    needs their squares, which he cannot compute under the encryption. So he masks the counts, and
    hands them to Carol."""

    counts: Sent[Fresh[Felix, Pk]]


class Moments(Message):
    """Carol squares the masked counts, and divides by the size of each class. She also sends the
    two pieces that Felix needs to take his masks out of the squares."""

    squares: Sent[Fresh[Carol, Pk]]
    cells: Sent[Fresh[Carol, Pk]]
    weights: Sent[Fresh[Carol, Pk]]


class Statistics(Message):
    """Felix takes the masks out under the encryption, and divides by his own totals. The divisions
    were rounded, and the rounding could hint at those totals, so he drowns it in noise."""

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
    shown: list[Public[int]]
    """For a lesson."""


def up_to_the_statistic() -> Start:
    n, classes, levels, c, f = label_and_columns()
    pk = Key(CAROL)
    shape = derive(Shape, n, classes, levels)
    tuning = derive(
        Tuning,
        parameter("security", least=0, default=40, tuning=True, note=lessons.SECURITY),
        parameter("precision", least=0, default=68, tuning=True, note=lessons.PRECISION),
        parameter("packing", least=0, default=0, tuning=True, note=lessons.PACKING),
    )
    layout = derive(choose_layout, shape, tuning, pk.plaintext_bits)
    K = layout.K.called("K", "How many rows Carol packs into one number, which is a block.")
    b = layout.b.called("b", "Each weight is a fraction times 2^b, to keep it a whole number.")
    w = layout.w.called("w", "How many binary digits a slot has. A slot holds one count.")
    slots = layout.slots.called("places", "How many slots Felix's reply has.")
    columns, all_levels = derive(len, levels), derive(sum, levels)

    # Round 1: each class's indicator bits, K rows to a block.
    blocks = CAROL.compute(local.indicator_blocks, layout, c).vector((classes - 1) * layout.blocks)
    one = Labels(blocks=pk.encrypt(blocks))

    # Round 2: shifted together, K sums make one slot O_ij. The other slots are secret too.
    groups = FELIX.compute(local.levels_by_position, layout, f)
    sums = one.blocks.sum_by_group(groups, layout.groups, parts=classes - 1)
    counts = sums.take(layout.order).pack(layout.G * K, w).within(0, n, slots, w)
    m = FELIX.uniform("m", below=2 ** (w - 1), count=layout.replies, slots=slots, width=w)
    groups.called("G", "For each slot, Felix's value in the row that each block has there.")
    sums.called("S", lessons.SUMS_BY_SLOT)
    counts.called("O", lessons.LINED_UP)
    m.called("m", "A mask for each slot.")
    two = MaskedCounts(counts=(counts + m).refresh())

    # Round 3: the three brackets.
    y = CAROL.compute(local.carols_tables, layout, c, pk.decrypt(two.counts))
    y.called("y", "The counts under their masks: a list for each value i, with y_ij for class j.")
    v = CAROL.compute(local.class_weights, layout, c).vector(classes)
    v.called("v", "Her weights. To multiply by v_j stands in for dividing by C_j.")
    three = Moments(
        squares=pk.encrypt(CAROL.compute(local.weighted_squares, v, y).vector(all_levels)),
        cells=pk.encrypt(CAROL.compute(local.weighted_cells, v, y).vector(all_levels * classes)),
        weights=pk.encrypt(v),
    )

    # X for each column, which only Felix holds, and only encrypted.
    masks = FELIX.compute(local.felixs_tables, layout, f, m)
    masks.called("masks", "The mask m_ij on each count. Take these from y, and O is left.")
    u = FELIX.compute(local.level_weights, layout, f).vector(all_levels)
    u.called("u", "His weights. To multiply by u_i stands in for dividing by R_i.")
    um = FELIX.compute(local.masks_by_cell, u, masks).vector(all_levels * classes)
    umm = FELIX.compute(local.squares_by_class, u, masks).vector(columns * classes)
    weights = three.weights.take(shape.classes_in_turn)
    weights.called("copies", "Her weights, once for each column.")
    X = combine(
        three.squares.times(u, per=levels, bits=b + 1),
        three.cells.times(-2 * um, per=shape.cells_by_column, bits=b + layout.mask_bits + 1),
        weights.times(umm, per=shape.classes_by_column, bits=layout.square_bits),
    ).called("X", "The three sums of the idea above. X is about (1 + χ²/n)·2^(2·b).")
    error = 2 ** (b + layout.L)
    rounds = [one, two, three]
    return Start(c, f, pk, layout, columns, rounds, X, error, hints.on_X(c, f, layout), [K, w, b])


def contingency() -> Protocol:
    c, f, pk, layout, columns, rounds, X, error, hints_on_X, shown = up_to_the_statistic()

    # Round 4: X, under noise that drowns the rounding error.
    X = X.encodes(local.to_fixed_point, layout, error)
    noise_bits = layout.noise_bits.called("noise_bits", "How many binary digits the noise has.")
    note = "It hides the rounding of the weights."
    noise = FELIX.uniform("noise", below=2**noise_bits, count=columns, note=note)
    four = Statistics(chi2=(X + noise).refresh())

    chi2 = CAROL.compute(local.from_fixed_point, pk.decrypt(four.chi2), layout)
    tolerance = derive(local.tolerance, layout)
    output = Output(
        chi2, ideal=chi_squared_by_column, of=[c, f], tolerance=tolerance, note="Each column's χ²."
    )
    return Protocol(
        name="contingency",
        summary="the additive protocol for many columns, levels and classes",
        gives="each column's χ², which for a 2×2 table nearly always fixes its counts",
        rounds=[*rounds, four],
        outputs=[output],
        needs=[pk.needs(plaintext_bits=layout.bits_needed)],
        hints=hints_on_X,
        lesson=attrs.evolve(lessons.CONTINGENCY, shown=shown),
    )
