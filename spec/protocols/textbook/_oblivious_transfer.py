"""Oblivious transfer of 1 message out of n."""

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
    parameter,
)
from blindchi.spec.gadgets import blind

LESSON = Lesson(
    problem="Felix has a list of secret messages, each a number. Carol may have one of them. He "
    "must not learn which she chose, and she must learn nothing of the others.",
    idea="Felix sends every message, with noise added. The noise is a random multiple of the "
    "distance from Carol's choice, so it vanishes on the one that she chose.",
    source="William Aiello, Yuval Ishai and Omer Reingold, “Priced Oblivious Transfer: How to "
    "Sell Digital Goods”, EUROCRYPT 2001",
    examples=[
        {"choice": 2, "messages": [11, 22, 33, 44], "bits": 8},
        {"choice": 0, "messages": [11, 22, 33, 44], "bits": 8},
    ],
    questions=[
        (
            "Why does each message need a factor r of its own?",
            "With one r for all, the noise would rise in equal steps. One right guess at another "
            "message would give Carol r, and then every message.",
        ),
        (
            "Can Felix tell which offer has no noise in it?",
            "No. The gaps are encrypted under Carol's key.",
        ),
    ],
)


class Query(Message):
    """Carol encrypts her choice, so that Felix can use it without seeing it."""

    wanted: Sent[Fresh[Carol, Key[Carol]]]


class Offers(Message):
    """Felix makes one offer for each message. He cannot tell which of them has no noise in it."""

    offers: Sent[Fresh[Felix, Key[Carol]]]


def oblivious_transfer() -> Protocol:
    n = parameter("n", note="How many messages there are.")
    bits = parameter("bits", default=32, most=64, note="How many binary digits a message may have.")
    choice = CAROL.input("choice", 1, n, note="Which message Carol wants, counting from 0.")
    messages = FELIX.input("messages", n, 2**bits, note="Felix's messages.")
    pk = Key(CAROL)

    one = Query(wanted=pk.encrypt(choice))

    gaps = one.wanted - FELIX.compute(positions, n).vector(n)
    gaps.called("gaps", "How far her choice is from each position. Only the chosen one has 0.")
    r = FELIX.unit("r", pk.modulus, count=n, note="A random factor for each message.")
    two = Offers(offers=blind(gaps, r, plus=messages))

    opened = pk.decrypt(two.offers).reveals(only_the_chosen, CAROL.compute(distances, choice, n))
    opened.called("opened", "Her message in its place, and noise in every other.")
    message = CAROL.compute(pick, choice, opened)
    return Protocol(
        name="oblivious-transfer",
        summary="one message out of n, without the sender learning which",
        rounds=[one, two],
        outputs=[
            Output(message, ideal=pick, of=[choice, messages], note="The message that she chose.")
        ],
        needs=[pk.needs(plaintext_bits=bits)],
        lesson=LESSON,
    )


def positions(n: int) -> Ints:
    """The list 0, 1, …, n − 1."""
    return list(range(n))


def pick(choice: Ints, entries: Ints) -> Ints:
    """The entry of a list that is at the chosen position."""
    return [entries[choice[0]]]


def distances(choice: Ints, n: int) -> Ints:
    return [position - choice[0] for position in range(n)]


def only_the_chosen(output: Ints, distances: Ints) -> list[int | None]:
    return [None if distance else output[0] for distance in distances]
