"""The terms that Carol may take from Felix's offer, without naming them herself.

None makes her disclose more, needs --insecure, or runs code that did not come with blindchi. So
--align, --share and --two-stream are never taken.
"""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from blindchi._base.errors import Weight, notify
from blindchi._base.loading import named_backend
from blindchi._scoring.alignment import MOST_OFFER_BYTES
from blindchi._scoring.choices import DEFAULT_BACKEND, DEFAULT_PROTOCOL, spelt
from blindchi._scoring.options import Options, checked
from blindchi._scoring.settings import asks_for_a_wide_label
from blindchi._session.file_driver import open_message, terms_in
from blindchi.backends import BackendError, get_backend
from blindchi.backends.registry import is_built_in
from blindchi.spec.protocols import PROTOCOLS


def with_offered_terms(options: Options, offer: Path, code: str) -> Options:
    number, content = open_message(offer, code, MOST_OFFER_BYTES)
    if number != 0:
        return options  # The step will say which file is due.
    terms = terms_in(content)
    taken = Options()
    if "protocol" not in options and not asks_for_a_wide_label(checked(options)):
        taken |= _protocol(terms)
    if "backend" not in options:
        taken |= _backend(terms)
    if options.get("key_bits") is None:
        taken |= _key_bits(terms, (options | taken).get("backend", DEFAULT_BACKEND))
    if options.get("ladder") is None and (options | taken).get("protocol") == "level":
        taken |= _ladder(terms)
    if taken:
        notify(f"taken from the offer: {_as_flags(taken)}", Weight.DECIDED)
    return options | taken


def _protocol(terms: Mapping[str, Any]) -> Options:
    name = terms.get("protocol")
    is_from_a_file = "fingerprint" in terms or "source" in terms
    if not isinstance(name, str) or name not in PROTOCOLS or is_from_a_file:
        return {}
    if name == DEFAULT_PROTOCOL or PROTOCOLS[name].leaks:
        return {}
    return {"protocol": name}


def _backend(terms: Mapping[str, Any]) -> Options:
    name = terms.get("backend")
    if not isinstance(name, str) or not is_built_in(name) or name == DEFAULT_BACKEND:
        return {}
    return {} if get_backend(name).weakness else {"backend": name}


def _key_bits(terms: Mapping[str, Any], backend: object) -> Options:
    bits = terms.get("key-bits")
    if not isinstance(backend, str) or type(bits) is not int:
        return {}
    usual = named_backend(backend, None)
    if usual.name == terms.get("backend") and bits != usual.key_bits:
        with suppress(BackendError):
            if not named_backend(backend, bits).weakness:
                return {"key_bits": bits}
    return {}


def _ladder(terms: Mapping[str, Any]) -> Options:
    ladder = terms.get("ladder")
    if isinstance(ladder, list) and ladder and all(type(rung) is float for rung in ladder):
        return {"ladder": ladder}
    return {}


def _as_flags(options: Mapping[str, Any]) -> str:
    flags = []
    for name, value in options.items():
        text = ",".join(map(str, value)) if isinstance(value, list) else value
        flags.append(f"--{spelt(name)} {text}")
    return " ".join(flags)
