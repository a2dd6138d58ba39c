"""What each party gains by cheating: a gain that is shown, a proof of none, or neither."""

from typing import NamedTuple

from blindchi.backends.registry import is_users_own
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.witness import counted, shown
from blindchi.simulators.prover.settling import Settler
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.prover.testing import Tester
from blindchi.simulators.report.findings import Cheating, Standing
from blindchi.simulators.rules.extraction import DoesNotApply, extraction
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.simulators.runs.watchdog import finishes
from blindchi.simulators.search.gains import REAL_RUNS, Gain, Hunt
from blindchi.spec.ir.nodes import Holder

_THEOREM = (
    "All that Carol sends is proved to encrypt some input, under a key that she knows, and every "
    "answer is refreshed. So whatever she sends, she learns no more than an honest Carol with some "
    "input would. This takes the hash for a random oracle. It covers the rounds of one run within "
    "the scope above, and neither the matching of rows nor a Felix who cheats."
)
_NOTHING_TRIED = "Nothing was tried, as there are too many inputs to list, or none to tell apart."


class _Judged(NamedTuple):
    standing: Standing
    notes: list[str]


def cheating_in(subject: ProtocolUnderTest, proved: Scope | None, time_limit: float) -> Cheating:
    """`proved` is the scope of the proof for honest parties, if there is one."""
    carol = _hunted(subject, Holder.CAROL, time_limit)
    felix = _hunted(subject, Holder.FELIX, time_limit)
    if carol.standing != "gains":
        try:
            _apply_the_theorem(subject, proved, time_limit)
            carol = _Judged("proved", [_THEOREM])
        except DoesNotApply as reason:
            carol.notes.append(f"The theorem on cheating does not apply, as {reason}.")
    return Cheating(
        carol=carol.standing,
        felix=felix.standing,
        notes={"carol": tuple(carol.notes), "felix": tuple(felix.notes)},
    )


def _apply_the_theorem(subject: ProtocolUnderTest, proved: Scope | None, seconds: float) -> None:
    entries = [Entry(obligation) for obligation in extraction(subject.protocol)]
    backends = subject.backends.values()
    if any(own.name != "elgamal" or is_users_own(own) for own in backends):
        raise DoesNotApply("it is for the built-in elgamal, whose group has a prime order")
    if proved is None:
        raise DoesNotApply("the protocol is not proved for honest parties")
    settler = Settler(proved, seconds)
    is_in_time = finishes(lambda: settler.settle(entries, Tester(proved, 0)), 2 * seconds)
    if (
        not is_in_time
        or settler.narrowed
        or any(own.status is not Status.PROVED for own in entries)
    ):
        raise DoesNotApply("it is not proved that each message that passes comes from some input")


def _hunted(subject: ProtocolUnderTest, cheater: Holder, seconds: float) -> _Judged:
    hunt = Hunt(subject, cheater)
    if not hunt.has_an_answer:
        return _Judged("no gain found", [f"{cheater} gets nothing to decrypt after sending."])
    gains: list[Gain | None] = []
    if not finishes(lambda: gains.append(hunt.gain()), seconds):
        return _Judged("no gain found", ["The search was stopped at the time limit."])
    if gain := gains[0]:
        return _Judged("gains", _described(gain, cheater))
    if not hunt.tried:
        return _Judged("no gain found", [_NOTHING_TRIED])
    return _Judged("no gain found", [f"Tried {counted(hunt.tried, 'cheat')} at small sizes."])


def _described(gain: Gain, cheater: Holder) -> list[str]:
    cheat = gain.cheat
    setting = shown(dict(gain.sizes) | gain.own_inputs)
    readings = [reading.in_words for reading in gain.readings]
    named = [cheat.in_words, *readings]
    has_primes = any(word in ("p", "q") for text in named for word in text.split())
    return [
        f"{f'At {setting}, ' * bool(setting)}{cheater} sends `{cheat.field.name}` of round "
        f"{gain.round} as {cheat.in_words}, and reads {', and '.join(readings)}."
        + f" The primes of {cheater}'s key are p and q."
        * has_primes,
        *(f"If {shown(inputs)}: {', '.join(map(_short, values))}." for inputs, values in gain.read),
        f"Each held in {REAL_RUNS} real runs of {REAL_RUNS}. Whichever input an honest {cheater} "
        "has, it cannot tell apart two of these that the cheat does.",
    ]


def _short(value: int) -> str:
    return str(value) if abs(value) < 10**12 else f"a number that ends in {abs(value) % 10**8:08}"
