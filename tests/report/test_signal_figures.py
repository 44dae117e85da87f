import re

import pytest

from pixelwire.cli import main
from pixelwire.synth import Dphy, Scope, Timing, dphy, dphy_scope, packets, pictures, write

SENT = packets(pictures("scene", 64, 4, count=1))


def page_of(wave, folder):
    main(["decode", str(write(wave, folder / "a.sr")), "--html", str(folder / "a.html")])
    return (folder / "a.html").read_text()


def test_each_lane_has_an_eye_and_each_timing_a_bracket(tmp_path):
    link = Dphy(1, 500e6, gated_clock=True, timing=Timing(lpx=80e-9))
    page = page_of(dphy_scope(SENT, link, Scope(skew=[0.2])).rename({"D0_N": "<i>N"}), tmp_path)
    assert re.findall(r'alt="The eye of (\w+)"', page) == ["clock", "d0"]
    clock_mask, data_mask = (float(x) for x in re.findall(r'<polygon points="([\d.]+),', page))
    assert clock_mask - data_mask == pytest.approx(10, abs=1.5)  # 0.2 of the two bits drawn
    drawn = dict(re.findall(r'text-anchor="middle">(T_[^<]*?) ([\d.]+) ns<', page))
    assert float(drawn["T_LPX"]) == pytest.approx(80, abs=1.5)
    assert {"T_HS-PREPARE", "T_HS-TRAIL", "T_HS-EXIT", "T_CLK-PREPARE", "T_CLK-POST"} <= drawn.keys()
    assert "<i>N" not in page


def test_logic_samples_have_no_eye(tmp_path):
    assert 'id="signal"' not in page_of(dphy(SENT, Dphy(1), lp=[0]), tmp_path)
