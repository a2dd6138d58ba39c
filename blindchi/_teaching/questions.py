"""The questions that end a lesson: the spec's own, and then some that any protocol answers."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from blindchi._teaching.commands import as_typed, play_command
from blindchi._teaching.names import Names
from blindchi._teaching.values import abbreviated
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.spec import Protocol

_MOST = 3
_TRIES = 5


def questions(
    under_test: ProtocolUnderTest, examples: Sequence[Case], spelt: str
) -> list[tuple[str, str]]:
    own = list(under_test.protocol.lesson.questions)
    general = chain(_on_new_inputs(under_test, examples, spelt), _on_reading(under_test.protocol))
    return [*own, *islice(general, max(0, _MOST - len(own)))]


def _on_new_inputs(
    under_test: ProtocolUnderTest, examples: Sequence[Case], spelt: str
) -> Iterator[tuple[str, str]]:
    protocol = under_test.protocol
    drawn = (under_test.random_case(examples[0].parameters, f"asked/{k}") for k in range(_TRIES))
    new = (case for case in drawn if case not in examples and under_test.admits(case))
    for case in islice(new, 0 if protocol.coins else 1):
        output = protocol.outputs[0]
        holder = output.value.holder
        what = (
            f"does {holder}'s encrypted output hold" if output.value.key else f"does {holder} get"
        )
        tolerance = under_test.public_run(case.parameters).value(output.tolerance)
        what += ", apart from rounding and noise" if tolerance else ""
        answer = abbreviated(under_test.ideal(case)[ROLES[holder]])
        yield (
            f"With `{as_typed(case.inputs)}`, and the sizes of the first run, what {what}?",
            f"{answer}. To see it: `{play_command(spelt, protocol, case)}`",
        )


def _on_reading(protocol: Protocol) -> Iterator[tuple[str, str]]:
    names = Names(protocol)
    for holder in ROLES:
        parts = [part for part in decompose(protocol) if part.field.holder is holder]
        readable = ", ".join(f"`{names[part.field]}`" for part in parts if part.readable)
        hidden = ", ".join(f"`{names[part.field]}`" for part in parts if not part.readable)
        reason = f" {holder} lacks the key for {hidden}." * bool(hidden)
        yield (
            f"Which of the values that {holder.peer} sends can {holder} read?",
            f"{readable or 'None'}.{reason}",
        )
