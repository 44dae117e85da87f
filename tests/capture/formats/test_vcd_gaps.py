import pixelwire

DUMP = b"""$timescale 1ns $end $var wire 1 ! a $end $enddefinitions $end
#0 $dumpvars 0! $end #5 1! #10 $dumpoff x! $end #50 $dumpon 1! $end #55 0! #60
"""


def test_the_time_between_dumpoff_and_dumpon_is_a_gap(tmp_path):
    (tmp_path / "a.vcd").write_bytes(DUMP)
    rows = [
        (tick, int(row[0]) & 1, chunk.after_gap and tick == chunk.start)
        for chunk in pixelwire.open(tmp_path / "a.vcd").chunks([0])
        for tick, row in zip(chunk.ticks.tolist(), chunk.rows, strict=True)
    ]
    assert rows == [(0, 0, False), (5, 1, False), (50, 1, True), (55, 0, False)]
