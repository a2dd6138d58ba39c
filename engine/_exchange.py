"""The simplest transport: both parties in one process."""

from blindchi.engine._party import Party


def exchange(first: Party, second: Party) -> list[bytes]:
    """Deal any encrypted inputs, carry every message, and return the transcript."""
    first.deal(second)
    sender, receiver = (first, second) if first.expected_size is None else (second, first)
    transcript: list[bytes] = []
    while not (transcript and sender.finished):
        transcript.append(sender.send())
        receiver.receive(transcript[-1])
        sender, receiver = receiver, sender
    return transcript
