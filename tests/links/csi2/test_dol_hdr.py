"""DOL-HDR on CSI-2, and the plain traffic that must not be taken for it."""

from dataclasses import replace

import numpy as np
import pytest

from pixelwire import cli, synth
from pixelwire.synth import Packet, dol_channels, dol_lines, exposed, interleave, packets, pictures
from support import Decoded, with_zeros

SCENES = pictures("scene", 96, 16, "raw12")
PAIRS = exposed(SCENES)


def flat(frames):
    return [pixels for exposures in frames for pixels in exposures]


def decoded(sent, stack="csi2", **more):
    return Decoded(synth.byte_stream(sent), stack, "binary", **more)


def exposures(result):
    return [frame.exposure for frame in result.frames]


@pytest.mark.parametrize(
    ("codes", "black"),
    [((0x241, 0x242, 0x244), (0x221, 0x222, 0x224)), ((0x251, 0x252, 0x254), (0x231, 0x232, 0x234))],
)
def test_the_codes_that_receivers_compare(codes, black):
    rows = [[code] * 4 + [1000 + code] * 12 for code in (*black, *codes, *codes)]
    result = decoded(packets([np.array(rows, np.uint16)], "raw12"))
    result.assert_clean([np.full((2, 12), 1000 + code) for code in codes])
    assert exposures(result) == [0, 1, 2] and [len(frame.side_packets) for frame in result.frames] == [
        1,
        1,
        1,
    ]


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"padding": False},
        {"lag": 0},
        {"lag": 1},
        {"lag": 12},
        {"places": [2]},
        {"shift": 2},
        {"black_rows": 2},
    ],
)
@pytest.mark.parametrize("count", [2, 3])
def test_line_information_is_noticed(how, count):
    frames = exposed(SCENES, count)
    result = decoded(dol_lines(frames, **how))
    result.assert_clean(flat(frames))
    assert exposures(result) == [*range(count)] * 2
    padding = 2 * how.get("lag", 3) * count * (count - 1) * how.get("padding", True)
    assert result.counts.get("hdr.padding", 0) == padding


@pytest.mark.parametrize("model", [synth.dphy, synth.cphy])
def test_on_wires_from_mid_frame_and_in_any_chunks(model):
    frames = exposed(pictures("scene", 64, 8, count=3))
    wave = model(dol_lines(frames, "raw10", padding=False))
    for share in (0.12, 0.28):
        cut = wave.cut(wave.length * share)
        result = Decoded(cut, None)
        assert result.faults == {} and None not in exposures(result)
        assert all(
            np.array_equal(frame.pixels, own)
            for frame, own in zip(result.frames[-4:], flat(frames[1:]), strict=True)
        )
    assert Decoded(cut, chunk_rows=211).everything() == Decoded(cut).everything()


@pytest.mark.parametrize("padding", [True, False])
def test_a_damaged_row_stays_in_its_own_exposure(padding):
    sent = dol_lines(PAIRS, padding=padding)
    rows = [place for place, packet in enumerate(sent[:40]) if packet.payload[:1] == b"\x24"]
    for place in rows[:32]:
        exposure = (sent[place].payload[2] & 15) - 1
        row = sum(sent[other].payload[2] == sent[place].payload[2] for other in rows if other < place)
        result = decoded([*sent[:place], sent[place].flip_payload(7, 15, 31, 39), *sent[place + 1 :]])
        assert result.faults == {"csi2.crc": 1} and result.shows(flat(PAIRS)), (place, result)
        assert result.frames[exposure].bad_lines == [row]
        assert (result.report.finding("csi2.crc").where[0].frame) == exposure


def test_an_unreadable_row_keeps_its_place():
    sent = dol_lines(PAIRS)
    sent[12] = sent[12].flip_header(3, 17)
    result = Decoded(synth.dphy(sent))
    assert result.faults == {"csi2.ecc_uncorrectable": 1}
    assert result.shows([PAIRS[0][0], with_zeros(PAIRS[0][1], 2), *PAIRS[1]])


def test_a_row_that_never_came():
    sent = dol_lines(PAIRS[:1])
    assert "16 and 15 rows" in decoded(sent[:12] + sent[13:]).message("hdr.unequal")


def test_rows_of_two_frames_are_never_one_picture():
    sent = dol_lines(PAIRS)
    middle = len(sent) // 2
    result = decoded(sent[: middle - 1] + sent[middle + 1 :])
    assert result.shows([PAIRS[0][0], PAIRS[1][0], PAIRS[0][1], PAIRS[1][1]])
    assert "csi2.frame_number" in result.faults and not any(frame.complete for frame in result.frames)


@pytest.mark.parametrize("noise", [0, 0.6])
def test_a_picture_as_grey_as_the_codes_is_a_picture(noise):
    random = np.random.default_rng(0)
    grey = np.rint(np.tile([[0x241], [0x242]], (8, 96)) + random.normal(0, noise, (16, 96))).astype(np.uint16)
    bordered = SCENES[0].copy()
    bordered[:, :4] = 0x241
    for pixels in (grey, bordered):
        result = decoded(packets([pixels], "raw12"))
        assert result.shows([pixels]) and exposures(result) == [None]


def test_the_option_overrides_what_is_noticed():
    assert [frame.pixels.shape for frame in decoded(dol_lines(PAIRS), "csi2:hdr=off").frames] == [
        (38, 100)
    ] * 2
    assert exposures(decoded(dol_channels(PAIRS), "csi2:hdr=off")) == [None] * 4
    dark = [[np.zeros_like(own)] * 2 for own in SCENES]
    assert exposures(decoded(dol_channels(dark))) == [None] * 4
    given = decoded(dol_channels(dark), "csi2:hdr=dol")
    assert exposures(given) == [0, 1, 0, 1] and given.faults == {}
    assert "hdr.mode" in decoded(packets(SCENES, "raw12"), "csi2:hdr=dol").faults


@pytest.mark.parametrize(("count", "ratio", "lag"), [(2, 4, 3), (2, 16, 0), (3, 4, 2), (2, 2, 8)])
def test_a_virtual_channel_for_each_exposure_is_noticed(count, ratio, lag):
    frames = exposed(SCENES, count, ratio)
    frames = [[np.minimum(long * 2, 4095), *others] for long, *others in frames]  # the long one saturates
    result = decoded(dol_channels(frames, lag=lag))
    result.assert_clean(flat(frames))
    assert exposures(result) == [*range(count)] * 2 and "hdr.inferred" in result.counts


def ramp(scale):
    random = np.random.default_rng(scale)
    return [(np.arange(96) * scale + random.normal(40, 4, (16, 96))).astype(np.uint16) for _ in SCENES]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (SCENES, SCENES),
        (SCENES, pictures("scene", 96, 16, "raw12", seed=5)),
        (SCENES, [own[::-1, ::-1] // 4 for own in SCENES]),
        *((SCENES, [np.roll(own, shift, axis=1) // 4 for own in SCENES]) for shift in (2, -6, 20)),
        (ramp(40), ramp(10)),
        (SCENES, pictures("bars", 96, 16, "raw12")),
    ],
)
def test_two_cameras_are_not_two_exposures(one, other):
    result = decoded(interleave(packets(one, "raw12"), packets(other, "raw12", vc=1)))
    assert exposures(result) == [None] * 4 and not any(code.startswith("hdr") for code in result.counts)


def test_channels_with_other_frame_numbers_are_not_one_sensor():
    sent = [
        replace(own, number=own.number + 40 * own.vc) if not own.is_long else own
        for own in dol_channels(PAIRS)
    ]
    assert exposures(decoded(sent)) == [None] * 4


def test_embedded_data_comes_with_every_exposure():
    sent = dol_lines(PAIRS[:1])
    result = decoded([sent[0], Packet(0x12, b"\x0a\x07"), *sent[1:]])
    assert [[own.data for own in frame.side_packets] for frame in result.frames] == [[b"\x0a\x07"]] * 2


def test_exposures_are_in_the_summary_the_json_and_the_file_names(tmp_path, capfd):
    path = tmp_path / "hdr.bytes"
    assert (
        cli.main(["synth", "csi2", "-o", str(path), "--width", "64", "--height", "8", "--set", "hdr=dol"])
        == 0
    )
    for again in ([], ["--overwrite"]):
        assert cli.main(["decode", str(path), "-I", "binary", "-o", str(tmp_path / "out"), *again]) == 0
    assert "2 complete, exposure 1, 64x8 raw10" in capfd.readouterr().out
    names = sorted(own.name for own in (tmp_path / "out").iterdir())
    assert names == [f"frame-000{index}.png" for index in range(4)]
    assert [own["exposure"] for own in decoded(dol_lines(PAIRS)).report.to_dict()["frames"]] == [0, 1, 0, 1]
