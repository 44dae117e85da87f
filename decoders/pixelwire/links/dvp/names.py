"""What the pins of a DVP port are called."""

from pixelwire.detect.naming import word

# Of a word, or after one letter for its direction; not inside fetch_valid or ctrl_en.
_START = r"(?<![a-z])[a-z]?"

LINE_VALID = (
    rf"href|hact|lval|lvld|{_START}h_?(ref|act|valid)|(line|{_START}l)_?(val|vld|act|en)|"
    r"(disp(lay)?|video|vid)_?(en|on|act)|act(ive)?_?vid|in_line|"
    + word("[a-z]?de", "den", "lv", "dv", "data_?en(able)?", "blank_?n", "n_?blank")
)
"""High for just as long as pixels come."""
LINE_SYNC = rf"hsyn|{_START}h_syn|" + word("[a-z]?hs", "x?hd")
"""May be such a level too, or only a pulse."""
EVENT = word("rise", "rising", "fall", "falling", "(pos|neg)_?edge", "edge", "start", "end", "pulse", "done")
"""A pulse that a design makes from a sync, and names after it."""
FRAME_SYNC = (
    rf"vsyn|vact|fval|fvld|{_START}v_?(syn|act|ref|valid)|(frame|{_START}f)_?(val|vld|act|en\b|syn)|in_frame|"
    + word("[a-z]?vs", "x?vd", "fv")
)
STREAM = word("t(valid|ready|last|user)")
"""The pins of another bus, whose tvalid may look like a line."""
SENSOR_CLOCK = r"(x|m|in|ext|ref|xv)_?cl(oc)?k|inck"
