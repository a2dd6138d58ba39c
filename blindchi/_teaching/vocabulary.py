"""What the symbols of a formula mean, in plain words."""

import inspect
from collections.abc import Callable, Mapping

from blindchi.spec import Output, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import LABELS, Holder, Node

OPERATIONS: Mapping[str, str] = {
    "Enc": "Encrypt each number. The same number gives a different ciphertext every time.",
    "EncAndProve": "Encrypt each number, and prove that each is 0 or 1, with at most one 1 for "
    "each row. The proof shows nothing more.",
    "Dec": "Decrypt each ciphertext. Only the key's owner can, and gets a number mod N.",
    "CountZeros": "How many of the ciphertexts hold 0. Only the key's owner can tell.",
    "[x]": "Square brackets mark an encrypted value: [x] is a ciphertext that holds x.",
    "⊕": "Add under the encryption. The result is a ciphertext that holds the sum.",
    "⊖": "Subtract under the encryption.",
    "⊗": "Multiply what a ciphertext holds by a known number, without decrypting it. It is done "
    "before any adding beside it.",
    "⨁": "Add up a list of ciphertexts, under the encryption.",
    "Refresh": "Add new randomness to a ciphertext. It holds the same number, but no longer shows "
    "how it was made.",
    "Shuffle": "Put the ciphertexts in a random order.",
    "Take": "Copy or reorder the entries of a list, to line them up for the next step.",
    "⟨… | …⟩": "One number that is cut into slots of w binary digits, where w is their width. "
    "Slot 0 is on the right, so ⟨3 | 5⟩ is 3·2^w + 5. To add two such numbers is to add slot by "
    "slot.",
    "Entry": "The one entry at that position of a list, counting from 0.",
    "SumsBefore": "For each ciphertext of a list, the encrypted sum of those before it. The first "
    "gets 0.",
    "SumByGroup": "Sort the ciphertexts into groups by a list of values 0, 1 and so on, and add up "
    "each group that is wanted. If there are several such lists, do so for each in turn.",
    "Pack": "Join several encrypted numbers into one: leave the first where it is, move the second "
    "one slot to the left, the third two, and so on, and add them all up. So ⟨4 | 5⟩ and ⟨6 | 7⟩ "
    "give ⟨0 | 4 | 5⟩ + ⟨6 | 7 | 0⟩ = ⟨6 | 11 | 5⟩.",
    "←": "Draw at random, in secret, and anew for every run.",
    "below": "Any whole number from 0 up to, but not including, this one. All are equally likely.",
    "gaussian": "A whole number near 0, by the bell curve. Its usual size is the square root of "
    "this number.",
    "slots": "One such draw for each slot of a packed number: so many slots, each so wide.",
    "units": "Any number below this one that shares no factor with it, as nearly all but 0 do. "
    "Multiplying by such a number can be undone.",
    "inv": "1 divided by a number, mod N: what it must be multiplied by to give 1. Euclid's "
    "algorithm finds it, and you can check it by multiplying. inv(0) is 0.",
    "Concatenate": "The lists, end to end.",
    "div": "Divide, and round down.",
    "mod": "The remainder after dividing by this number, as on a clock. It is never negative.",
    "Σ": "The sum of a list.",
    "^": "To the power of.",
}


def modulus_meaning(protocol: Protocol, key: nodes.KeyPair) -> str:
    which = f"{key.owner}'s key" + f" {key.name}" * (key is not protocol.keys[0])
    return f"The public modulus of {which}. Arithmetic under that key wraps around at it."


def meaning_of(function: Callable[..., object]) -> str:
    """The first paragraph of its docstring."""
    first, *_ = (inspect.getdoc(function) or "").split("\n\n")
    return " ".join(first.split()) or "A function in the spec. A docstring would explain it here."


def terms_of_the_scope(protocol: Protocol) -> list[str]:
    """What the names in a proof's scope stand for."""
    promises = dict.fromkeys(output.promise for output in protocol.outputs if output.promise)
    terms = [f"`{promise.__name__}`: {meaning_of(promise)}" for promise in promises]
    if len(protocol.keys) > 1:
        terms += [f"`{key.name}` is a key of {key.owner}'s." for key in protocol.keys]
    return terms


def what_it_gives(output: Output) -> str:
    """Its note, or else its ideal function."""
    if output.note:
        return output.note
    return f"An encryption of {_ideal_call(output)}" if output.value.key else _ideal_call(output)


def who_deals(protocol: Protocol) -> str:
    """What a run does about encrypted inputs. It is empty if there are none."""
    sentences = []
    for holder in (Holder.CAROL, Holder.FELIX):
        names = [node.name for node in protocol.find(nodes.Sealed) if node.holder is holder]
        if names:
            sentences.append(
                f"The values given for {' and '.join(names)} were dealt to {holder} as ciphertexts "
                f"under {holder.peer}'s key. Neither party was told them."
            )
    return " ".join(sentences)


def _ideal_call(output: Output) -> str:
    names = [name for node in output.arguments if (name := _name(node))]
    call = f"{output.function.__name__}({', '.join(names)})"
    return f"{call}: {meaning_of(output.function)}" if inspect.getdoc(output.function) else call


def _name(node: Node) -> str | None:
    if isinstance(node, nodes.Input | nodes.Draw | nodes.Parameter):
        return node.name
    return LABELS.get(node)
