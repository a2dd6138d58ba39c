"""Two rounds that give Carol each column's table of counts with noise, even if she cheats.

She proves that she sent labels, so one row of Felix's moves two cells of each column by 1.
"""

from blindchi.spec import (
    CAROL,
    FELIX,
    AtMostOne,
    Carol,
    Felix,
    Fresh,
    Ints,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    Table,
    derive,
    parameter,
    parameters,
)
from blindchi.spec.ir.steps import gaussian_reach
from blindchi.spec.protocols import lessons
from blindchi.spec.protocols.chi_squared import Tables, tables


class Labels(Message):
    """Carol encrypts a 0 or a 1 for each row and class. She proves that they are such, and that no
    row is in two classes. Felix checks every proof before he answers."""

    bits: Sent[Fresh[Carol, Key[Carol]]]


class NoisyCounts(Message):
    """For each class, and in it for each value of his, Felix adds up that class's ciphertexts of
    the people who have that value. He adds noise to every count, and sends no total."""

    cells: Sent[Fresh[Felix, Key[Carol]]]


def private() -> Protocol:
    n = parameter("n", note="How many rows there are: one for each person.")
    classes = parameter("classes", note="How many different labels there are.")
    levels = parameters("levels", note="How many different values each of Felix's columns has.")
    note = "The square of the noise's usual size. A real run has 42 or more."
    variance = parameter("variance", default=42, tuning=True, note=note)
    note = "Carol's labels: a class for each person, or the next number for one in no class."
    c = CAROL.input("c", n, classes + 1, note=note)
    f = FELIX.table("f", n, levels, note="Felix's columns. Each has a value for each person.")
    pk = Key(CAROL)

    bits = CAROL.compute(indicators, c, classes).vector(classes * n)
    one = Labels(bits=pk.encrypt(bits).proved(AtMostOne(classes)))

    counts = one.bits.sum_by_group(f, levels, parts=classes)
    note = "A small random number for each count, as likely to be negative as positive."
    noise = FELIX.gaussian("noise", variance, count=classes * derive(sum, levels), note=note)
    shift = derive(gaussian_reach, variance)
    shift.called("shift", "Larger than any noise, so that no plaintext is negative.")
    two = NoisyCounts(cells=((counts + noise).encodes(by_class, classes) + shift).refresh())

    cells = pk.decrypt(two.cells) - shift
    result = CAROL.compute(as_tables, cells, classes, levels)
    L = derive(int.bit_length, n + 2 * shift)
    note = "For each column, a list for each value, with a noisy count for each class."
    return Protocol(
        name="private",
        summary="tables of counts with noise, which hold even if Carol cheats",
        gives="each column's table of counts, with noise on every count",
        rounds=[one, two],
        outputs=[
            Output(result, ideal=noisy_tables, of=[c, f, noise, classes, levels], note=note),
            Output(noise, ideal=his_noise, of=[noise], note="The noise that he added."),
        ],
        needs=[pk.needs(plaintext_bits=L, decrypt_bits=L)],
        lesson=lessons.PRIVATE,
    )


def indicators(c: Ints, classes: int) -> Ints:
    """A list for each class, end to end: a 1 for each row that is in it, and a 0 for the others."""
    return [int(label == j) for j in range(classes) for label in c]


def as_tables(cells: Ints, classes: int, levels: Ints) -> Tables:
    """The counts came class by class. This regroups them value by value, in a table a column."""
    per_class = sum(levels)
    result = []
    start = 0
    for k in levels:
        rows = range(start, start + k)
        result.append([[cells[j * per_class + i] for j in range(classes)] for i in rows])
        start += k
    return result


def by_class(result: Tables, classes: int) -> Ints:
    return [row[j] for j in range(classes) for table in result for row in table]


def noisy_tables(c: Ints, f: Table, noise: Ints, classes: int, levels: Ints) -> Tables:
    counts = by_class(tables(c, f, classes + 1, levels), classes)
    return as_tables([count + e for count, e in zip(counts, noise, strict=True)], classes, levels)


def his_noise(noise: Ints) -> Ints:
    return noise
