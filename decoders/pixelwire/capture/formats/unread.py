"""Formats that are known and not read, each with the way to get the capture out of it."""

import re

from pixelwire.capture.formats.compression import compression_of
from pixelwire.capture.formats.source import Source

_RIGOL = "a Rigol .wfm file", "save the waveform as CSV or .bin on the oscilloscope"
_ARCHIVE = "unpack it, and name the capture"
_SIGNATURES = {
    rb"GHDLwave\n": ("GHDL's GHW", "run the simulation with --fst=FILE or --vcd=FILE"),
    rb"\x7f\x01...Data save": ("a Saleae Logic 1.x session (.logicdata)", "export its data as VCD or CSV"),
    rb"\x89HDF\r\n": ("HDF5", "save the waveform as .bin or CSV, or save its arrays with numpy.savez"),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "save the waveform as CSV, or its arrays with numpy.savez"),
    rb"\x01\xff\xff\xff.{4}(?:DS|MSO)": _RIGOL,
    rb"<\?xml.*kvdat\0": ("a Kingst session (.kvdat)", "export its data as CSV"),
    rb".{257}ustar[ \0]": ("a tar archive", _ARCHIVE),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _ARCHIVE),
    rb"Rar!\x1a\x07": ("a RAR archive", _ARCHIVE),
}


def refuse_unread(source: Source) -> None:
    if found := _name_and_way(source):
        raise source.error("this is {}, which pixelwire does not read; {}".format(*found))


def _name_and_way(source: Source) -> tuple[str, str] | None:
    head = source.head
    for signature, found in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return found
    if compression_of(head):
        return "a file that is compressed twice", "decompress it once"
    # Each of Rigol's families has a layout of its own, and most have no signature worth the name.
    if source.path.suffix.lower() == ".wfm" and head.startswith(
        (b"\xa5\xa5", b"\x01\xff\xff\xff", b"\x02\0\0\0")
    ):
        return _RIGOL
    if source.text_head.lstrip().startswith("$") and re.search(r"\$var\s+port\s", source.text_head):
        return "extended VCD", "dump with $dumpvars in place of $dumpports"
    return None
