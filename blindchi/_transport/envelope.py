"""Message files: XChaCha20-Poly1305 from libsodium, under a key made from a shared code."""

import base64
import hashlib
import re
import secrets
import struct

from nacl.exceptions import CryptoError
from nacl.secret import Aead

from blindchi._transport.errors import EnvelopeError

MAGIC = b"BCHM"
VERSION = 1
HEADER = struct.Struct(">4sHH")
OVERHEAD = HEADER.size + Aead.NONCE_SIZE + Aead.MACBYTES


def new_code() -> str:
    """160 random bits, which need no stretching, in groups that can be read aloud."""
    characters = base64.b32encode(secrets.token_bytes(20)).decode()
    return "-".join(re.findall("....", characters))


def seal(code: str, number: int, content: bytes) -> bytes:
    header = HEADER.pack(MAGIC, VERSION, number)
    return header + _box(code).encrypt(content, header)


def unseal(code: str, data: bytes) -> tuple[int, bytes]:
    """The file's number in its run, and its content."""
    if len(data) < OVERHEAD or not data.startswith(MAGIC):
        raise EnvelopeError("it is not a blindchi message file")
    _, version, number = HEADER.unpack_from(data)
    if version != VERSION:
        raise EnvelopeError(f"it has format version {version}: upgrade blindchi")
    try:
        return number, _box(code).decrypt(data[HEADER.size :], data[: HEADER.size])
    except CryptoError:
        raise EnvelopeError(
            "the code is wrong, or the file is from another run or was changed on its way"
        ) from None


def tag(code: str) -> str:
    """A name for the run's files that says nothing of the code."""
    return hashlib.blake2b(key=_secret(code), digest_size=3, person=b"blindchi name").hexdigest()


def _box(code: str) -> Aead:
    key = hashlib.blake2b(key=_secret(code), digest_size=32, person=b"blindchi files").digest()
    return Aead(key)


def _secret(code: str) -> bytes:
    characters = re.sub(r"[\s-]", "", code).upper()
    characters = characters.translate(str.maketrans("018", "OIB"))  # Base 32 has no 0, 1 or 8.
    if not re.fullmatch("[A-Z2-7]{32}", characters):
        raise EnvelopeError("a code is eight groups of four letters and digits: copy all of it")
    return base64.b32decode(characters)
