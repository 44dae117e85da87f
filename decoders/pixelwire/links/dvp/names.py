"""What the pins of a DVP port are called."""

from pixelwire.detect.naming import word

LINE_VALID = (
    r"h_?(ref|act|valid)|l(ine)?_?(val|vld|act|en)|(disp(lay)?|video|vid)_?(en|on|act)|act(ive)?_?vid|in_line|"
    + word("[a-z]?de", "den", "lv", "dv", "data_?en(able)?", "blank_?n", "n_?blank")
)
"""High for just as long as pixels come."""
LINE_SYNC = r"h_?syn|" + word("[a-z]?hs", "x?hd")
"""May be such a level too, or only a pulse."""
EVENT = word("rise", "rising", "fall", "falling", "(pos|neg)_?edge", "edge", "start", "end", "pulse", "done")
"""A pulse that a design makes from a sync, and names after it."""
FRAME_SYNC = r"v_?(syn|act|ref|valid)|f(rame)?_?(val|vld|act|en\b|syn)|in_frame|" + word(
    "[a-z]?vs", "x?vd", "fv"
)
STREAM = word("t(valid|ready|last|user)")
"""The pins of another bus, whose tvalid may look like a line."""
SENSOR_CLOCK = r"(x|m|in|ext|ref|xv)_?cl(oc)?k|inck"
