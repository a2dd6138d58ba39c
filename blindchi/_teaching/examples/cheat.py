"""`counts` on one column of bits, with a Carol who cheats. Felix does just as he always does."""

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Ints,
    Key,
    Lesson,
    Message,
    Output,
    Protocol,
    Sent,
    combine,
    parameter,
)

LESSON = Lesson(
    problem="Every proof so far assumed that both parties follow the steps. Here Carol does not. "
    "She and Felix each have a list of 0s and 1s, and have agreed that she may learn one count: "
    "the rows where both have a 1. Felix cannot see what is inside her ciphertexts.",
    idea="An honest Carol encrypts her 0s and 1s, and Felix adds up those in the rows where he has "
    "a 1. This Carol encrypts 1, 2, 4, 8 and so on. Every number is a sum of those in just one "
    "way, so the sum tells her which rows he added. He sees ciphertexts, as he always does.",
    examples=[{"c": [1, 1, 0, 0], "f": [1, 0, 1, 1]}, {"c": [1, 1, 0, 0], "f": [0, 1, 0, 0]}],
    flaw="All of Felix's list. No mask or refresh would help, as she reads it from the very number "
    "that he means her to have.",
    repair="Make Carol prove that each ciphertext holds 0 or 1, and send nothing if she cannot. "
    "She could still put her only 1 on one person, and read that person's value from the count. "
    "So Felix also adds noise to each count.",
    repaired="private",
    questions=[
        (
            "Carol decrypts 22. What is Felix's list of five entries?",
            "22 = 2 + 4 + 16, so it is 0, 1, 1, 0, 1.",
        ),
        (
            "Could Felix catch her by looking at her ciphertexts?",
            "No. To tell an encryption of 8 from one of 1 would be to break the encryption. What "
            "hides her labels also hides her cheating.",
        ),
    ],
)


class Labels(Message):
    """Carol should encrypt her list. She encrypts a different power of 2 for each row instead."""

    bits: Sent[Fresh[Carol, Key[Carol]]]


class Count(Message):
    """Felix adds up the ciphertexts of the rows where he has a 1. He takes that for a count."""

    count: Sent[Fresh[Felix, Key[Carol]]]


def powers_of_2(n: int) -> Ints:
    """The list 1, 2, 4, 8 and so on, with n entries."""
    return [2**row for row in range(n)]


def digits(number: Ints, n: int) -> Ints:
    """The binary digits of a number, the lowest first."""
    return [number[0] >> row & 1 for row in range(n)]


def overlap(c: Ints, f: Ints) -> Ints:
    """The number of rows where both lists have a 1."""
    return [sum(a * b for a, b in zip(c, f, strict=True))]


n = parameter("n", most=1000, note="How many entries each list has.")
c = CAROL.input("c", n, note="Carol's list.")
f = FELIX.input("f", n, note="Felix's list.")
pk = Key(CAROL)

one = Labels(bits=pk.encrypt(CAROL.compute(powers_of_2, n).vector(n)))
two = Count(count=combine(one.bits.times(f, bits=1)).refresh())

stolen = CAROL.compute(digits, pk.decrypt(two.count), n).vector(n)
stolen.called("stolen", "Felix's whole list.")
note = "The number of rows where both have a 1. It is all that she should learn."
protocol = Protocol(
    name="cheating",
    summary="what Carol gains by encrypting numbers that are no labels",
    rounds=[one, two],
    outputs=[Output(CAROL.compute(overlap, c, stolen), ideal=overlap, of=[c, f], note=note)],
    needs=[pk.needs(plaintext_bits=n)],
    leaks="Carol reads all of Felix's list. Use private",
    lesson=LESSON,
)
