import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindchi.backends import DecryptionError, InvalidCiphertextError, SeededRandomness, get_backend
from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, IDENTITY, ORDER

RNG = SeededRandomness(0)
SECRET = get_backend("elgamal").generate(RNG)
KEY = SECRET.public


def test_the_order_is_the_groups():
    last = elements().multiples(GENERATOR, [ORDER - 1])
    assert (last + elements().decode(GENERATOR)).encode() == IDENTITY


@pytest.mark.heavy
@given(st.integers(0, 2**16))
def test_the_search_finds_each_plaintext_from_a_new_table(message):
    secret = get_backend("elgamal").generate(RNG)
    assert secret.decrypt(secret.public.encrypt(message, RNG)) == message


@pytest.mark.heavy
@pytest.mark.parametrize("message", [-1, 2**28])
def test_a_plaintext_out_of_reach_is_an_error_and_no_hang(message):
    with pytest.raises(DecryptionError):
        SECRET.decrypt(KEY.encrypt(message, RNG))


@pytest.mark.heavy
def test_a_batch_is_searched_for_together():
    messages = [0, 2**28 - 1, 5, 70_000, 5, 1]
    secret = get_backend("elgamal").generate(RNG)
    assert [*secret.decrypt_many([*secret.encrypt_many(messages, RNG)])] == messages


@given(st.integers(-3, 3), st.integers(1, ORDER - 1))
def test_the_zero_test_needs_no_search(message, scalar):
    assert SECRET.is_zero(KEY.scale(KEY.encrypt(message, RNG), scalar)) == (message == 0)


@pytest.mark.parametrize("byte", [31, 63])
def test_a_point_with_its_top_bit_set_is_refused(byte):
    data = bytearray(KEY.encode(KEY.encrypt(1, RNG)))
    data[byte] |= 0x80
    with pytest.raises(InvalidCiphertextError):
        KEY.decode(bytes(data))
