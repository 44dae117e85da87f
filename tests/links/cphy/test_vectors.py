"""C-PHY against numbers from outside: the CPHY core's test bench, two articles, and values worked out from them."""

import hashlib

import numpy as np
import pytest

from pixelwire import synth
from pixelwire._native.cphy_symbols import words_of
from pixelwire.engine.pipeline import Pipeline
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Listing
from pixelwire.synth.cphy import LEVELS, burst_symbols, encode, mapper, packet_words

PUBLISHED_WORDS = {
    0x000F: "3300000",
    0x6025: "1142000",
    0x912A: "2220140",
    0xC819: "1442100",
    0xFFF0: "0033434",
    0x7290: "0014220",
}
# AB, BC and CA as one octal digit, and where each of the five symbols leads from there.
NEXT_STATE = {4: "16253", 3: "61524", 2: "43165", 5: "34612", 1: "25436", 6: "52341"}


def states_for(symbols):
    states = [4]
    for symbol in symbols:
        states.append(int(NEXT_STATE[states[-1]][symbol]))
    return np.array(states, np.uint8)


def demapped(symbols):
    states = states_for(symbols)
    streams = np.stack(
        [np.packbits(np.pad(states >> bit & 1, (0, 512)), bitorder="little") for bit in (2, 1, 0)]
    )
    words = np.empty(len(symbols) // 7, np.uint16)
    return words, words_of(streams, words)


def packet_in(trios):
    """From each trio's states as octal digits: its channel, type, size and good CRCs, and its bytes."""
    wires = {}
    for trio, digits in enumerate(trios):
        states = np.array([0, *map(int, digits), 0], np.uint8)
        wires |= {
            f"{name}{trio}": synth.Wire(states >> 2 - bit & 1) for bit, name in enumerate(("ab", "bc", "ca"))
        }
    stack = "cphy" + "".join(f":{name}={name}" for name in wires)
    capture = synth.Waveform(wires, len(states) + 8, 1e9).capture()
    written = []
    listing = Listing(binaries={"csi2": ["packets"]}, on_binary=written.append)
    pipeline = Pipeline(capture, [CATALOGUE.parse(stack)], Findings(), [listing])
    list(pipeline.frames())
    (stream,) = (facts := pipeline.conclude()[0].facts).streams
    return (stream.vc, stream.data_type, stream.bytes, facts.crc_passed), b"".join(written)


@pytest.mark.parametrize(("word", "text"), PUBLISHED_WORDS.items())
def test_published_words(word, text):
    symbols = list(map(int, text))
    assert mapper()[word].tolist() == symbols
    words, are_words = demapped(symbols)
    assert are_words and words.tolist() == [word]


def test_published_states():
    """From +x, the symbols 0, 2 and 3 lead to +z, +x and -y."""
    levels = LEVELS[encode(np.array([0, 2, 3]))]
    assert levels.tolist() == [[2, 0, 1], [0, 1, 2], [2, 0, 1], [1, 0, 2]]
    assert states_for([0, 2, 3]).tolist() == [0b100, 0b001, 0b100, 0b101]


def test_the_mapping_is_one_to_one_on_all_65536_words():
    table = mapper()
    digest = "b095c3196cd117393615078f2e47c88bfa4c7978e65e2dc1773eced680e43c84"
    assert hashlib.sha256(table.tobytes()).hexdigest() == digest
    assert len(np.unique(table, axis=0)) == 65536
    words, are_words = demapped(table.ravel().tolist())
    assert are_words and np.array_equal(words, np.arange(65536))


def test_no_other_pattern_of_4s_is_a_word():
    groups = 0
    for flips in range(128):
        symbols = [4 if flips >> place & 1 else 1 for place in range(7)]
        groups += 0 if demapped(symbols)[1] else 4 ** symbols.count(1)
    assert groups == 5**7 - 65536 == 12589


def test_published_header():
    ((first, second, _),) = packet_words(synth.Packet(0x2B, bytes(5040)), 1)
    assert first.tolist() == second.tolist() == [0x2B00, 0x13B0, 0x31C8]
    sync, header = [3, 4, 4, 4, 4, 4, 3], mapper()[[0x2B00, 0x13B0, 0x31C8]].ravel().tolist()
    symbols = [3] * 14 + (sync + header) * 2 + [0] * 7 * 2521 + [4] * 7
    packet, _ = packet_in(["".join(map(str, states_for(symbols)))])
    assert packet[:3] == (0, "0x2B", 5040)


HEAD = "4513264513264513434345365321462412412541262616161365364215412412"
FRAME_END = "451326451326451343434523653123653653614263516161643124153124124125632143434343"


def test_a_worked_short_packet_with_an_extended_virtual_channel():
    packet, _ = packet_in([FRAME_END, FRAME_END])
    assert packet == (5, "0x01", 0, 0)


@pytest.mark.parametrize(
    ("trios", "bodies"),
    [
        (1, [[0x48FF, 0x55AA, 0x75E4, 0x0046]]),
        (2, [[0x48FF, 0x75E4], [0x55AA, 0x0046]]),
        (3, [[0x48FF, 0x0046], [0x55AA, 0x0000], [0x75E4, 0x0000]]),
    ],
)
def test_a_worked_long_packet_with_an_odd_length(trios, bodies):
    payload, sync = bytes.fromhex("FF48AA55E4"), [3, 4, 4, 4, 4, 4, 3]
    header = mapper()[[0x2B00, 0x0005, 0x5704]].ravel().tolist()
    bursts = [[3] * 14 + (sync + header) * 2 + mapper()[body].ravel().tolist() + [4] * 7 for body in bodies]
    sent = burst_symbols(synth.Packet(0x2B, payload), synth.Cphy(trios, preamble=14, post=7))
    assert [own.tolist() for own in sent] == bursts
    digits = ["".join(map(str, states_for(symbols))) for symbols in bursts]
    assert all(own.startswith(HEAD) for own in digits)
    packet, data = packet_in(digits)
    assert packet == (0, "0x2B", 5, 1) and data[4:] == payload + b"\x75\x46"
    assert data == bytes(synth.Packet(0x2B, payload))  # as it would be on D-PHY


def test_a_header_bit_that_is_flipped_twice_is_right():
    packet = synth.Packet(0, number=1)
    twice, never = (synth.cphy([own]).samples() for own in (packet.flip_header(31, 31), packet))
    assert np.array_equal(twice, never)
