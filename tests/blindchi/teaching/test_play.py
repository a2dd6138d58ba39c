import copy
import json
from concurrent.futures import ThreadPoolExecutor

import phe
import pytest
import subprotocols
from harness import SAMPLES, scipy_test

import blindchi
from blindchi._cli import invites
from blindchi.spec import CAROL, FELIX, Key
from blindchi.spec.protocols.textbook import TEXTBOOK, argmax

QUICK = {"key_bits": 256, "insecure": True}
pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")


@pytest.fixture
def play(cli, monkeypatch):
    monkeypatch.setattr(invites, "_WAIT_SECONDS", 0)
    return lambda line: cli("play", *line.split())


def over_a_link(protocol, carol, felix, hers=QUICK, his=QUICK):
    """Each side's Play, or its error."""
    with blindchi.host(protocol, felix, **his) as host, ThreadPoolExecutor() as pool:
        sides = [
            pool.submit(blindchi.play, protocol, carol, invite=host.invite, **hers),
            pool.submit(host.wait),
        ]
        return [side.exception() or side.result() for side in sides]


def test_the_json_has_both_outputs_and_what_really_crossed(play):
    played = play("scalar-product --carol c=1,0,1 --felix f=0,1,1 --json").json
    N = played["keys"]["pk"]["modulus"]
    assert N.bit_length() == 2048
    assert (played["carol"][0] + played["felix"][0]) % N == 1
    assert played["sizes"] == {"n": 3, "bits": 12}
    one, two = played["rounds"]
    assert (one["sender"], len(one["fields"][0]["sent"])) == ("carol", 3)
    assert two["fields"][0]["decrypted"] == played["carol"]
    assert 0 < int(two["fields"][0]["sent"][0], 16) < phe.PaillierPublicKey(N).nsquare


@pytest.mark.parametrize(
    ("sample", "line"),
    [
        ("play-1.json", "mta --carol 7 --felix 9 --key-bits 128"),
        ("play-1-zeros.json", "millionaires --carol 2 --felix 1 --set bits=2 --backend elgamal"),
    ],
)
def test_the_json_keeps_the_fields_of_version_1(play, sample, line):
    def shape(value):
        if isinstance(value, dict):
            return {(name, inner) for name, own in value.items() for inner in shape(own)}
        if isinstance(value, list):
            return {("[]", inner) for own in value for inner in shape(own)}
        return {type(value)}

    today = play(f"{line} --json").json
    assert shape(json.loads((SAMPLES / sample).read_text())) <= shape(today)


@pytest.mark.heavy
def test_the_text_shows_each_round_and_no_long_number(play):
    text = play("mta --carol a=7 --felix b=9 --set q=11").out
    for words in [
        "Round 1: Carol to Felix",
        "Round 2: Felix to Carol",
        "add up to 8 mod q",
    ]:
        assert words in text
    assert max(map(len, play("scalar-product --carol 1 --felix 1").out.splitlines())) <= 100


@pytest.mark.parametrize(
    ("line", "carol", "sizes"),
    [
        ("argmax --carol 1,5,2,0 --felix 9,0,9,4", [2], {"candidates": 4}),
        ("set-intersection --carol 4,9 --felix 9,1,4", [4, 9], {"m": 2, "n": 3}),
        ("oblivious-transfer --carol 1 --felix 5,6,7", [6], {"n": 3}),
        (f"equality --carol {2**40} --felix {2**40}", [1], {"bits": 41}),
        ("millionaires --carol 3 --felix 4 --set bits=3 --backend elgamal", [1], {"bits": 3}),
        ("counts --carol 0,1,1 --felix 1,1,0", [[[0, 1], [1, 1]]], {"classes": 2, "levels": [2]}),
    ],
)
def test_sizes_follow_from_the_inputs(play, line, carol, sizes):
    played = play(f"{line} --key-bits 256 --json").json
    assert (played["carol"], played["felix"]) == (carol, None)
    assert sizes.items() <= played["sizes"].items()


def test_a_table_of_columns():
    c, f = [0, 1, 2, 0, 1, 2], [[0, 1, 1, 0, 0, 1], [0, 1, 2, 0, 1, 2]]
    played = blindchi.play("contingency", c, f, backend="ideal")
    assert played.carol == pytest.approx([scipy_test(c, column).statistic for column in f])
    assert repr(played) == "<a play of contingency, 4 rounds>"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("millionares --carol 1 --felix 2", "Did you mean 'millionaires'"),
        ("equality --carol 1", "Felix's input b is missing"),
        ("equality --carol x=1 --felix 2", "Carol has 'a'"),
        ("equality --carol a=one --felix 2", "NAME=NUMBERS"),
        ("equality --carol a=-1 --felix 2", "0 or more"),
        ("equality --carol a=1.5 --felix 2", "whole numbers"),
        ("equality --carol a=1,2 --felix 2", "has 2 entries, and must have 1"),
        ("equality --carol a=1 --carol a=2 --felix 2", "each input once"),
        ("equality --carol 9 --felix 2 --set bits=3", "from 0 to 7, as bits = 3"),
        ("scalar-product --carol 1,0 --felix 1,0,1", "must have 2, as n = 2"),
        ("equality", "--carol a=N."),
        ("mine.py", "mine.py:NAME"),
        ("beaver-triple --invite-file absent", "--listen"),
        ("mta --carol 70000 --felix 3", "--set q"),
        (f"millionaires --carol {2**40} --felix 3", "as bits = 32.\n"),
        ("oblivious-transfer --carol 2 --felix 5,6", "from 0 to 1, as n = 2.\n"),
        ("beaver-triple --carol 1", "Leave out --carol"),
        ("mta --carol 1 --felix 2 --backend elgamal", "elgamal"),
        ("level --carol 0,1 --felix 0,1", "--set"),
        ("equality --carol 1 --felix 2 --listen 127.0.0.1:0", "leave out --carol"),
        ("blinded-sign --felix 2 --listen 127.0.0.1:0", "--insecure"),
    ],
)
def test_bad_input_is_refused(play, line, words):
    play(line).refused(words)


def test_an_ideal_function_that_fails_gets_a_note():
    def fails(a, b):
        raise ZeroDivisionError

    protocol = TEXTBOOK["equality"]
    output = copy.copy(protocol.outputs[0])
    object.__setattr__(output, "function", fails)
    object.__setattr__(protocol := copy.copy(protocol), "outputs", (output,))
    with pytest.warns(blindchi.Notice, match="could not be checked"):
        assert blindchi.play(protocol, 1, 1, backend="elgamal").carol == [1]


def test_the_textbook_is_not_offered_for_scoring(score):
    score("id,y,x\n1,0,1\n", None, "--protocol", "argmax").refused("`blindchi play argmax`")


def test_over_a_link_each_side_has_only_its_own():
    carol, felix = over_a_link("set-intersection", [2, 5], [7, 5, 3])
    assert (carol.played, carol.carol) == (("carol",), [5])
    assert (felix.played, felix.carol) == (("felix",), None)
    assert carol.sizes == felix.sizes == {"m": 2, "n": 3, "bits": 32}
    [hers], [his] = (side.rounds[1]["fields"] for side in (carol, felix))
    assert hers["sent"] == his["sent"]
    assert 5 in hers["decrypted"]
    assert his["decrypted"] is None


@pytest.mark.heavy
def test_over_a_link_with_no_inputs_or_with_many_rounds():
    carol, felix = over_a_link("beaver-triple", None, None)
    a, b, c = (x + y for x, y in zip(carol.carol, felix.felix, strict=True))
    assert (a * b - c) % carol.sizes["q"] == 0
    assert over_a_link(argmax(4), [1, 5, 2, 0], [9, 0, 9, 4])[0].carol == [2]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("protocol", "carol", "felix", "hers"),
    [
        ("scalar-product", [1, 0], [1, 0, 1], {}),
        ("argmax", [1, 0], [1, 0, 1], {}),
        ("equality", 1, 1, {"parameters": {"bits": 8}}),
    ],
)
def test_both_sides_are_told_if_their_sizes_differ(protocol, carol, felix, hers):
    errors = over_a_link(protocol, carol, felix, QUICK | hers)
    assert [isinstance(error, blindchi.UsageError) for error in errors] == [True, True]


def test_over_a_link_no_size_is_taken_from_a_secret():
    with pytest.raises(blindchi.UsageError, match="--set bits"):
        blindchi.host("equality", 2**40)


def test_encrypted_inputs_are_dealt_and_a_referee_opens_the_output(play):
    line = "secure-multiplication --felix a=6 --felix b=7 --key-bits 256"
    played = play(f"{line} --json").json
    assert (played["carol"], played["felix"]) == (None, [42])
    assert (played["dealt"], played["encrypted"]) == (["a", "b"], ["felix"])
    text = " ".join(play(line).out.split())
    assert "were dealt to Felix as ciphertexts under Carol's key" in text
    assert "A referee with the key reads 42" in text


def test_encrypted_inputs_are_refused_over_a_link_and_for_scoring(play):
    play("lowest-bit --felix x=5 --listen 127.0.0.1:0").refused("no third party to deal them")
    invite = f"blindchi://127.0.0.1:0/{'0' * 64}/{'0' * 32}"
    play(f"lowest-bit --invite {invite}").refused("no third party to deal them")
    with pytest.raises(blindchi.UsageError, match="encrypted inputs or outputs"):
        blindchi.demo(protocol=TEXTBOOK["lowest-bit"])


@pytest.mark.heavy
def test_over_a_link_an_encrypted_output_stays_encrypted():
    c, f = CAROL.input("c", 1, 8), FELIX.input("f", 1, 8)
    one = subprotocols.Back(h=Key(CAROL).encrypt(c))
    protocol = subprotocols.made("product", [one], one.h * f, subprotocols.product, [c, f])
    _, his = over_a_link(protocol, 3, 5)
    N = his.keys["pk"]["modulus"]
    [sent] = his.rounds[0]["fields"][0]["sent"]
    assert [int(own, 16) for own in his.felix] == [pow(int(sent, 16), 5, N * N)]
    assert "referee" not in str(his)
