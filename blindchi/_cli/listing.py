"""`list` and `check-backend`."""

from argparse import Namespace
from collections.abc import Mapping

from blindchi._base.limits import MAX_ROWS
from blindchi._base.loading import named_backend
from blindchi._base.text import columns, printable
from blindchi._scoring.compatibility import compatibility, known_backends
from blindchi.backends import UnavailableBackendError, backend_names, get_backend
from blindchi.backends.arithmetic import KERNEL_SETTING, ristretto
from blindchi.backends.arithmetic.mod_square import dispatch as kernels
from blindchi.backends.arithmetic.ring import products
from blindchi.backends.conformance import outcomes
from blindchi.backends.interface import has_inverses
from blindchi.spec import Protocol
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK


def show(_: Namespace) -> None:
    _show_protocols("protocol", PROTOCOLS)
    _show_backends()
    _show_compatibility()
    _show_protocols("textbook", TEXTBOOK)
    _show_readiness()


def _show_protocols(heading: str, protocols: Mapping[str, Protocol]) -> None:
    rows = [[heading, "rounds", ""]]
    for name, protocol in protocols.items():
        summary = f"{protocol.summary} (leaks)" if protocol.leaks else protocol.summary
        rows.append([name, str(len(protocol.rounds)), summary])
    print(columns(rows, "<><"))


def _show_backends() -> None:
    rows = [["backend", "key bits", "plaintext bits", "modulus", "decrypts", ""]]
    for backend in known_backends():
        offers = backend.offers
        bits = [str(backend.key_bits), str(offers.plaintext_bits)]
        modulus = "public" if offers.public_modulus and has_inverses(offers) else "no division"
        reach = "all" if offers.decrypt_bits is None else f"< 2^{offers.decrypt_bits}"
        if offers.packing:
            bits[1], reach = "-", "vectors"
        rows.append([printable(backend.name), *bits, modulus, reach, printable(backend.summary)])
    print(columns(rows, "<>><<<"))


def _show_compatibility() -> None:
    most_rows = compatibility()
    rows = [["", *PROTOCOLS]]
    for backend in known_backends():
        verdicts = [_verdict(most_rows[protocol, backend.name]) for protocol in PROTOCOLS]
        rows.append([printable(backend.name), *verdicts])
    print(columns(rows, "<" * len(rows[0])))


def _show_readiness() -> None:
    print(f"paillier runs on: {kernels.chosen(get_backend('paillier').key_bits)}")
    for name in kernels.KERNELS:
        print(f"  the {name} kernel: {kernels.obstacle(name) or 'ready'}")
    print(f"rlwe runs on: {'its kernel' if products.uses_the_kernel() else 'numpy'}")
    print(f"  its kernel: {products.obstacle() or 'ready'}")
    print(
        f"matching and elgamal run on: {'a kernel' if ristretto.uses_the_kernel() else 'libsodium'}"
    )
    print(f"  that kernel: {ristretto.obstacle() or 'ready'}")
    print(f"Set {KERNEL_SETTING} to one of paillier's kernels to force it, or to gmpy2 for none.")

    for name in backend_names():
        try:
            get_backend(name)
        except UnavailableBackendError as error:
            print(printable(f"not ready: {error}"))


def _verdict(rows: int) -> str:
    return {0: "no", MAX_ROWS: "yes"}.get(rows, f"{rows:,} rows")


def check(options: Namespace) -> int:
    backend = named_backend(options.backend, options.key_bits)
    failed = False
    print(printable(f"{backend.name}, {backend.key_bits}-bit keys"))
    for outcome in outcomes(backend):
        failed |= not outcome.passed
        verdict = "ok" if outcome.passed else "FAIL"
        detail = outcome.detail if outcome.is_judged else f"not judged, as {outcome.detail}"
        print(printable(f"{verdict:6}{outcome.check:14}{detail}"), flush=True)
    return int(failed)
