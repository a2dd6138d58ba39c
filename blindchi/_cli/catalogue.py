"""`list`: the protocols and the backends."""

from argparse import Namespace

from blindchi._text import columns
from blindchi.backends import backend_names, get_backend
from blindchi.spec.protocols import PROTOCOLS


def show(_: Namespace) -> None:
    protocols = [
        [name, str(len(protocol.rounds)), protocol.summary + (" (leaks)" if protocol.leaks else "")]
        for name, protocol in PROTOCOLS.items()
    ]
    print(columns([["protocol", "rounds", ""], *protocols], "<><"))
    backends = [[name, get_backend(name).summary] for name in backend_names()]
    print(columns([["backend", ""], *backends], "<<"), end="")
