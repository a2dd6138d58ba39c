"""`list` and `check-backend`."""

from argparse import Namespace

from blindchi._base.limits import MAX_ROWS
from blindchi._base.loading import named_backend
from blindchi._base.text import columns, printable
from blindchi._scoring.compatibility import compatibility, known_backends
from blindchi.backends import UnavailableBackendError, backend_names, get_backend
from blindchi.backends.arithmetic.mod_square import dispatch as kernels
from blindchi.backends.conformance import outcomes
from blindchi.spec.protocols import PROTOCOLS


def show(_: Namespace) -> None:
    protocols = [
        [name, str(len(protocol.rounds)), protocol.summary + (" (leaks)" if protocol.leaks else "")]
        for name, protocol in PROTOCOLS.items()
    ]
    print(columns([["protocol", "rounds", ""], *protocols], "<><"))

    backends = [["backend", "key bits", "plaintext bits", "modulus", "decrypts", ""]]
    matrix, most = [["", *PROTOCOLS]], compatibility()
    for backend in known_backends():
        offers, name = backend.offers, printable(backend.name)
        modulus = "public" if offers.public_modulus else "no division"
        reach = "all" if offers.decrypt_bits is None else f"< 2^{offers.decrypt_bits}"
        bits = map(str, (backend.key_bits, offers.plaintext_bits))
        backends.append([name, *bits, modulus, reach, printable(backend.summary)])
        matrix.append([name, *(_verdict(most[protocol, backend.name]) for protocol in PROTOCOLS)])
    print(columns(backends, "<>><<<"))
    print(columns(matrix, "<" * len(matrix[0])), end="")

    print(f"\npaillier runs on: {kernels.chosen(get_backend('paillier').key_bits)}")
    for name in kernels.KERNELS:
        print(f"  the {name} kernel: {kernels.obstacle(name) or 'ready'}")
    print(f"  Set {kernels.SETTING} to a kernel or to gmpy2, to force it.")

    for name in backend_names():
        try:
            get_backend(name)
        except UnavailableBackendError as error:
            print(printable(f"not ready: {error}"))


def _verdict(rows: int) -> str:
    return {0: "no", MAX_ROWS: "yes"}.get(rows, f"{rows:,} rows")


def check(options: Namespace) -> int:
    backend, failed = named_backend(options.backend, options.key_bits), False
    print(printable(f"{backend.name}, {backend.key_bits}-bit keys"))
    for outcome in outcomes(backend):
        failed |= not outcome.passed
        verdict = "ok" if outcome.passed else "FAIL"
        print(printable(f"{verdict:6}{outcome.check:12}{outcome.detail}"), flush=True)
    return int(failed)
