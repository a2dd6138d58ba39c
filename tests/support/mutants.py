"""Protocols that still give the right answer and leak: small changes to the real ones' graphs."""

from collections.abc import Callable
from typing import NamedTuple

from rewriting import (
    altered,
    draw,
    encrypted,
    field,
    named,
    operand,
    step,
    user,
    with_draw,
    with_field,
    with_round,
    with_value,
    without_refresh,
    without_step,
    without_term,
)

from blindchi.backends import get_backend
from blindchi.backends.schemes.paillier import Paillier
from blindchi.spec import FELIX, derive
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS


class Expected(NamedTuple):
    """The finding that a mutant is there to provoke."""

    rule: str
    round: int
    field: str


class Mutant(NamedTuple):
    original: str
    mutate: Callable
    expected: Expected
    backend: type | None


MUTANTS = {}


def mutation(name, of, *, breaks, at, backend=None):
    """Declare a mutant of a built-in protocol, and the rule that it breaks at a round and field."""

    def declare(mutate):
        MUTANTS[name] = Mutant(of, mutate, Expected(breaks, *at), backend)
        return mutate

    return declare


def mutant(name):
    """A protocol and a backend."""
    original, mutate, _, backend = MUTANTS[name]
    return mutate(PROTOCOLS[original]), backend() if backend else get_backend("paillier")


# The paper's protocols. In round 2, Felix sends the count D under his mask r.


def total_of(protocol, name):
    """How many 1s an input has."""
    return named(protocol, nodes.Input, name).sum()


def claimed_count(protocol):
    """D, with the claim of its range."""
    return user(protocol, step(protocol, 2, "count", nodes.Combine))


@mutation("no mask", "additive-fixed", breaks="masked", at=(2, "count"))
def no_mask(protocol):
    zero = 0 * total_of(protocol, "f")
    return with_value(protocol, draw(protocol, "r"), zero)


@mutation("short mask", "additive-fixed", breaks="wide enough", at=(2, "count"))
def short_mask(protocol):
    return with_draw(protocol, "r", below=4)


@mutation("20-bit mask", "additive-fixed", breaks="wide enough", at=(2, "count"))
def mask_of_20_bits(protocol):
    return with_draw(protocol, "r", below=2**20)


@mutation("biased mask: always even", "additive-fixed", breaks="uniform", at=(2, "count"))
def even_mask(protocol):
    r = draw(protocol, "r")
    return with_value(protocol, r, 2 * altered(r, below=2**100))


@mutation("biased mask: a square", "multiplicative-fixed", breaks="uniform", at=(2, "count"))
def square_mask(protocol):
    r = draw(protocol, "r")
    return with_value(protocol, r, r**2)


@mutation("reused mask", "additive-fixed", breaks="used once", at=(2, "extra"))
def reused_mask(protocol):
    masked_total = draw(protocol, "r") + total_of(protocol, "f")
    return with_field(protocol, 2, "extra", encrypted(protocol, masked_total))


@mutation("mask sent too", "additive-fixed", breaks="used once", at=(2, "extra"))
def mask_sent_too(protocol):
    r = draw(protocol, "r")
    return with_field(protocol, 2, "extra", encrypted(protocol, r))


@mutation("extra field", "additive-fixed", breaks="masked", at=(2, "extra"))
def extra_field(protocol):
    total = total_of(protocol, "f")
    return with_field(protocol, 2, "extra", encrypted(protocol, total))


@mutation("r added as a plaintext", "additive-fixed", breaks="refreshed", at=(2, "count"))
def stale_count(protocol):
    return without_refresh(protocol, 2, "count")


@mutation("dropped refresh, round 4", "additive-fixed", breaks="refreshed", at=(4, "chi2"))
def stale_statistic(protocol):
    return without_refresh(protocol, 4, "chi2")


@mutation("one refresh for two rounds", "additive-fixed", breaks="refreshed", at=(4, "chi2"))
def shared_refresh(protocol):
    zero = encrypted(protocol, 0 * total_of(protocol, "f"))
    for place in [(2, "count"), (4, "chi2")]:
        refresh = step(protocol, *place, nodes.Refresh)
        protocol = with_value(protocol, refresh, operand(refresh, "source") + zero)
    return protocol


@mutation("label total in the clear", "additive-fixed", breaks="encrypted", at=(5, "total"))
def clear_total(protocol):
    n = named(protocol, nodes.Parameter, "n")
    total = total_of(protocol, "c").within(0, n)
    return with_round(protocol, "total", total)


@mutation("mask over D, not D + 1", "multiplicative-fixed", breaks="unit", at=(2, "count"))
def factor_over_zero(protocol):
    product = step(protocol, 2, "count", nodes.Scale)
    protocol = with_value(protocol, product, altered(product, source=claimed_count(protocol)))
    # These fields serve only to take the 1 out again.
    for name in ("e2", "e4", "e5"):
        protocol = without_term(protocol, field(protocol, 3, name))
    return protocol


@mutation("false bound under a narrow mask", "additive-fixed", breaks="bound", at=(2, "count"))
def false_bound(protocol):
    protocol = with_draw(protocol, "r", below=2)
    count = claimed_count(protocol)
    return with_value(protocol, count, count.within(0, 0))


# `contingency` and `counts`. The draw m masks each slot of the packed counts.


@mutation("one unmasked slot", "contingency", breaks="masked", at=(2, "counts"))
def unmasked_slot(protocol):
    slots = operand(draw(protocol, "m"), "slots")
    return with_draw(protocol, "m", slots=slots - 1)


@mutation("short slot masks", "contingency", breaks="wide enough", at=(2, "counts"))
def short_slot_masks(protocol):
    return with_draw(protocol, "m", below=4)


def one_in_each_slot(slots, width):
    return sum(1 << slot * width for slot in range(slots))


# It is copied by a multiplication, so what is added is no longer what was drawn.
@mutation("one mask in every slot", "contingency", breaks="uniform", at=(2, "counts"))
def repeated_slot_mask(protocol):
    m = draw(protocol, "m")
    single = altered(m, slots=1, width=1)
    ones = derive(one_in_each_slot, operand(m, "slots"), operand(m, "width"))
    return with_value(protocol, m, single * ones)


@mutation("no flooding noise", "contingency", breaks="masked", at=(4, "chi2"))
def no_noise(protocol):
    return without_term(protocol, draw(protocol, "noise"))


@mutation("one noise for all columns", "contingency", breaks="used once", at=(4, "chi2"))
def shared_noise(protocol):
    return with_draw(protocol, "noise", length=1)


@mutation("dropped refresh, packed counts", "contingency", breaks="refreshed", at=(2, "counts"))
def stale_packed_counts(protocol):
    return without_refresh(protocol, 2, "counts")


@mutation("dropped refresh, plain counts", "counts", breaks="refreshed", at=(2, "cells"))
def stale_plain_counts(protocol):
    return without_refresh(protocol, 2, "cells")


# `level`. The draw ρ masks the statistic X, and r blinds the zero tests.


@mutation("unshuffled zero tests", "level", breaks="shuffled", at=(6, "tests"))
def unshuffled_tests(protocol):
    return without_step(protocol, step(protocol, 6, "tests", nodes.Shuffle))


def run_for_one_threshold(run, thresholds, levels):
    """If the columns have several thresholds each, runs of 1 leave every test in its place."""
    return run if len(thresholds) <= len(levels) else 1


@mutation("shuffled for one threshold only", "level", breaks="shuffled", at=(6, "tests"))
def sometimes_shuffled_tests(protocol):
    shuffle = step(protocol, 6, "tests", nodes.Shuffle)
    thresholds = named(protocol, nodes.Parameter, "thresholds")
    levels = named(protocol, nodes.Parameter, "levels")
    run = derive(run_for_one_threshold, operand(shuffle, "run"), thresholds, levels)
    return with_value(protocol, shuffle, altered(shuffle, run=run))


@mutation("unblinded zero tests", "level", breaks="masked", at=(6, "tests"))
def unblinded_tests(protocol):
    blinding = user(protocol, draw(protocol, "r"))
    return without_step(protocol, blinding)


def with_1_first(factors):
    return [1, *factors[1:]]


# One factor is overwritten, so what blinds the tests is no longer what was drawn.
@mutation("one unblinded zero test", "level", breaks="uniform", at=(6, "tests"))
def one_unblinded_test(protocol):
    r = draw(protocol, "r")
    factors = FELIX.compute(with_1_first, r).vector(operand(r, "length"))
    return with_value(protocol, r, factors)


@mutation("narrow mask over X", "level", breaks="wide enough", at=(4, "masked"))
def narrow_mask(protocol):
    """The mask has two bits fewer than the range that is claimed for X."""
    claim = step(protocol, 4, "masked", nodes.Within)
    spread = operand(claim, "high") - operand(claim, "low")
    bits = derive(int.bit_length, spread)
    return with_draw(protocol, "ρ", below=2 ** (bits - 2))


# A sound protocol on a faulty scheme.


class Deterministic(Paillier):
    """The key's owner uses one randomiser throughout."""

    def generate(self, randomness):
        secret = super().generate(randomness)
        zero = secret.public.encrypt(0, randomness)
        secret.encrypt_many = lambda values, _: (secret.public.add_plain(zero, v) for v in values)
        return secret


@mutation(
    "deterministic encryption",
    "additive-fixed",
    breaks="ciphertext",
    at=(1, "rows"),
    backend=Deterministic,
)
def unchanged(protocol):
    return protocol


NAMES = list(MUTANTS)
