"""Small files in the instruments' binary formats, and a plain view of what a reader makes of them."""

import gzip
import io
import json
import struct
import zipfile
from itertools import pairwise

import numpy as np

from pixelwire.capture.formats import open_files


def opened(folder, content, name="capture.dat", input=None):
    (folder / name).unlink(missing_ok=True)  # overwriting makes some file systems wait for the disk
    (folder / name).write_bytes(content)
    return open_files([folder / name], input)


def checked_chunks(capture, wanted=None):
    """All the chunks, each held to the rules of the signal form."""
    wanted = range(len(capture.channels)) if wanted is None else wanted
    reached = 0
    for chunk in capture.chunks(wanted):
        assert len(chunk) and chunk.rows.dtype == np.uint8 and chunk.rows.flags.c_contiguous
        assert reached <= chunk.start < chunk.end < 1 << 63
        if chunk.ticks is None:
            assert chunk.end - chunk.start == len(chunk)
        else:
            assert len(chunk.ticks) == len(chunk) and (np.diff(chunk.ticks) > 0).all()
            assert chunk.ticks[0] == chunk.start and chunk.ticks[-1] < chunk.end
        for index in wanted:
            if capture.channels[index].kind == "analog":
                volts = chunk.analog[index]
                assert volts.dtype == np.float32 and volts.shape == (len(chunk),) and np.isfinite(volts).all()
            else:
                assert chunk.offsets[index] + capture.channels[index].width <= 8 * chunk.rows.shape[1]
        reached = chunk.end
        yield chunk


def column(capture, chunk, index):
    if capture.channels[index].kind == "analog":
        return chunk.analog[index].tolist()
    bits = np.unpackbits(chunk.rows, axis=1, bitorder="little")[:, chunk.offsets[index] :]
    width = capture.channels[index].width
    return (bits[:, :width] @ (1 << np.arange(width))).tolist()


def values(capture, index=0, wanted=None):
    return [value for chunk in checked_chunks(capture, wanted) for value in column(capture, chunk, index)]


def changes(capture, index=0):
    """(tick, value) at the start, after each gap, and wherever the value changes."""
    found = []
    for chunk in checked_chunks(capture):
        ticks = chunk.ticks_of(np.arange(len(chunk))).tolist()
        for row, (tick, value) in enumerate(zip(ticks, column(capture, chunk, index), strict=True)):
            if not found or found[-1][1] != value or (chunk.after_gap and row == 0):
                found.append((tick, value))
    return found


def spans(capture):
    return [(chunk.start, chunk.end, chunk.after_gap) for chunk in checked_chunks(capture)]


def names(capture):
    return [channel.name for channel in capture.channels]


def remarks(capture):
    return [code.name for code, _ in capture.remarks]


class _Unseekable(io.BytesIO):
    def seek(self, *arguments):
        raise OSError("a stream")


def zipped(members, method=zipfile.ZIP_DEFLATED, streamed=False):
    """A streamed archive has each member's sizes after its data."""
    file = _Unseekable() if streamed else io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def filled(size, order, *fields):
    """Zeros, but for the fields, which are (offset, layout, values...)."""
    block = bytearray(size)
    for offset, layout, *content in fields:
        struct.pack_into(order + layout, block, offset, *content)
    return bytes(block)


def sigrok(settings, members, **how):
    return zipped({"version": "2", "metadata": f"[global]\n[device 1]\n{settings}\n", **members}, **how)


def dsview(planes, total, probes):
    header = f"[version]\nversion = 3\n[header]\ntotal samples = {total}\nsamplerate = 25 MHz\n"
    header += "trigger pos = 5\n" + "".join(f"probe{number} = {name}\n" for number, name in probes.items())
    return zipped({"header": header, **planes})


def run_bytes(length):
    value, tail = length - 1, []
    while value > 0x3F:
        tail.insert(0, value & 0x7F | (0x80 if tail else 0))
        value >>= 7
    return bytes([value | (0x40 if tail else 0), *tail])


def saleae_member(version, blocks, first_valid=None):
    """A block is its first level, and the samples at which it starts, flips and ends."""
    data = struct.pack("<8siiBd16x", b"<SALEAE>", version, 100, 1, 8e6)
    data += b"\0" if first_valid is None else struct.pack("<Bq", 1, first_valid)
    data += struct.pack("<xQ", len(blocks))
    for level, samples in blocks:
        start, end = samples[0], samples[-1]
        runs = b"".join(run_bytes(after - before) for before, after in pairwise(samples))
        if version == 1:
            data += struct.pack("<6Q", start, end, end - start, 8_000_000, 1, len(runs))
            data += runs + struct.pack("<3QI", 1, 0, 0, level)
        else:
            data += struct.pack("<QQHQ", start, end, level, len(runs)) + runs
    return data


def saleae_session(members, early=False, analog=()):
    """`members` has a name and content for each channel number."""
    files, rows = [{"type": "Analog", "index": number} for number in analog], []
    for number, (name, _) in members.items():
        channel = {"type": "Digital", "index" if early else "deviceChannel": number}
        files.append({**channel, "file": f"./digital-{number}.bin"})
        rows.append({"name": name, **(channel if early else {"type": "channel", "channel": channel})})
    settings = json.dumps({"binData": files, "data": {"rowsSettings": rows}})
    contents = {f"digital-{number}.bin": content for number, (_, content) in members.items()}
    return zipped({**contents, "meta.json": settings}, streamed=True)


def saleae_digital(version, *windows):
    """A window is its first level, its beginning, its end and its edges, in seconds."""
    data = struct.pack("<8sii", b"<SALEAE>", version, 0) + struct.pack("<Q", len(windows)) * version
    for level, begin, end, edges in windows:
        data += struct.pack("<I", level) + struct.pack("<d", 1e8) * version
        data += struct.pack("<ddQ", begin, end, len(edges)) + np.array(edges, "<f8").tobytes()
    return data


def saleae_analog(version, *waveforms):
    data = struct.pack("<8sii", b"<SALEAE>", version, 1) + struct.pack("<Q", len(waveforms)) * version
    for begin, volts in waveforms:
        data += (
            struct.pack("<dddq", begin, 0, 4e6, 4) if version else struct.pack("<dQQ", begin, 4_000_000, 4)
        )
        data += struct.pack(f"<Q{len(volts)}f", len(volts), *volts)
    return data


def tektronix_wfm(frames, version=3, order="<", kind=2):
    """16-bit codes of 0.5 V above 1 V at 1 GHz, with two codes of padding on each side; a frame each 1 us."""
    vertical, horizontal, size = {1: (166, 478, 820), 2: (168, 480, 822), 3: (168, 488, 838)}[version]
    stop = 4 + 2 * len(frames[0])
    curve = struct.pack(f"{order}10x5I", 0, 4, stop, stop + 4, stop + 4)
    stamps = [struct.pack(f"{order}12xdi", number * 1e-6, 1_700_000_000) for number in range(len(frames))]
    header = filled(
        size - 54,
        order,
        (0, "2s8s", b"\x0f\x0f" if order == "<" else b"\xf0\xf0", b":WFM#00%d" % version),
        (15, "Bi", 2, size + 54 * (len(frames) - 1)),
        (72, "I", len(frames) - 1),
        (122, "i", kind),
        (vertical, "dd", 0.5, 1.0),
        (horizontal, "dd", 1e-9, -2e-9),
    )
    codes = np.array([[99, 99, *frame, 99, 99] for frame in frames], f"{order}i2").tobytes()
    return header + stamps[0] + curve + b"".join(stamps[1:]) + curve * (len(frames) - 1) + codes


def tektronix_isf(codes, name="Ch1", start=-4e-9, form="Y"):
    data = np.array(codes, ">i2").tobytes()
    preamble = (
        f':WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;WFID "{name}, DC; 2V/div";PT_FMT {form};XINCR 2.0E-9;'
        f"XZERO {start};PT_OFF 0;YMULT 0.5;YOFF 2;YZERO 10;:CURVE #6{len(data):06}"
    )
    return preamble.encode() + data


def keysight(waveforms, magic=b"AG10", origin=-1e-6):
    """A waveform is its label, segment, buffer type and array. Segments are 1 us apart, at 1 GHz."""
    wide = "Q" if magic.endswith(b"03") else "I"
    data = struct.pack(f"<4s{wide}I", magic, 0, len(waveforms))
    for label, segment, kind, samples in waveforms:
        tag = (112, "16sdI", label.encode(), segment * 1e-6, segment)
        data += filled(
            140, "<", (0, "4I", 140, 6 if kind == 5 else 1, 1, len(samples)), (32, "dd", 1e-9, origin), tag
        )
        layout = f"<IHH{wide}"
        data += struct.pack(layout, struct.calcsize(layout), kind, samples.itemsize, samples.nbytes)
        data += samples.tobytes()
    return data


def lecroy(segments, order="<", size=2):
    """Codes of 0.25 V, less 1 V, at 1 GHz; a segment each 1 us."""
    codes = np.array(segments, f"{order}i{size}")
    triggers = np.array([(number * 1e-6, 0) for number in range(len(segments))], f"{order}f8")
    descriptor = filled(
        346,
        order,
        (0, "16s16shh", b"WAVEDESC", b"LECROY_2_3", size - 1, order == "<"),
        (36, "7i", 346, 0, 0, triggers.nbytes, 0, 0, codes.nbytes),
        (116, "i", codes.size),
        (144, "i", len(segments)),
        (156, "ff", 0.25, 1.0),
        (176, "fd", 1e-9, -5e-9),
        (344, "h", 2),
    )
    return b"#9000000000" + descriptor + triggers.tobytes() + codes.tobytes()


def rohde_schwarz_header(**changed):
    """Three samples after one of settling, at 500 MHz; a code is 0.01 V. A list is a value for each input."""
    settings = {
        "Resolution": 2e-9,
        "XStart": -1e-6,
        "RecordLength": 3,
        "LeadingSettlingSamples": 1,
        "SignalHardwareRecordLength": 5,
        "VerticalScale": 0.25,
        "VerticalDivisionCount": 10,
        "NofQuantisationLevels": 250,
        "VerticalOffset": 1,
        "VerticalPosition": 2,
        "Source": "eRS_SIGNAL_SOURCE_CH2_TR1",
        "SignalFormat": "eRS_SIGNAL_FORMAT_FLOAT",
    }
    lines = []
    for name, value in (settings | changed).items():
        each = (
            {f"I_{n}": item for n, item in enumerate(value)} if isinstance(value, list) else {"Value": value}
        )
        attributes = " ".join(f'{key}="{item}"' for key, item in each.items())
        lines.append(f'<Prop Name="{name}" {attributes} UserValue="7"/>')
    return "\n".join(['<?xml version="1.0"?>', "<Database>", *lines, "</Database>"]).encode()


def rigol_codes(*channels):
    """As faulty MSO5000 firmware writes it: the header claims 1,000 reals at 1 ps, whatever follows."""
    header = filled(
        168,
        "<",
        (0, "4sII4I", b"RG01", 4168, 1, 144, 1, 1, 1000),
        (44, "d", 1e-12),
        (156, "IHHI", 12, 1, 4, 4000),
    )
    return b"".join(header + bytes(codes) for codes in channels)


def siglent(inputs, offset=0.0):
    """The layout of 2 KiB, at 500 mV a division and 250 MHz. `inputs` has the codes of each that is on."""
    fields = [(0xD4, "di", 2.0, 6), (0xF4, "Idi", len(next(iter(inputs.values()))), 250.0, 10)]
    for number in inputs:
        fields += [
            (4 * number, "i", 1),
            (0x10 + 16 * number, "di", 500.0, 7),
            (0x50 + 16 * number, "di", offset, 8),
        ]
    return filled(0x800, "<", *fields) + b"".join(map(bytes, inputs.values()))


def siglent_4(codes, planes, maths=b""):
    """C2 at 1 GHz, with 1 mV a code and 0.5 V of offset at the probe's tip; D1, D2... at 500 MHz."""
    fields = [
        (0, "ii4i", 4, 0x1000, 0, bool(codes), 0, 0),
        (0x18 + 40, "di", 0.1, 8),
        (0xB8 + 40, "di", 50.0, 7),
        (0x158, f"2i{len(planes)}i", bool(planes), 0, *[1] * len(planes)),
        (0x1EC, "Idi", len(codes), 1.0, 11),
        (0x218, "Idi", 8 * len(planes[0]) - 1 if planes else 0, 500.0, 10),
        (0x244 + 8, "d", 10.0),
        (0x264, "B", 1),
        (0x270 + 4, "i", 1000),
    ]
    return filled(0x1000, "<", *fields) + np.array(codes, "<u2").tobytes() + maths + b"".join(planes)


def reveal(rows, frames=(0,), signature=77):
    header = (
        f"Device=0 LA=0\nTriggerFrameCount={len(frames)}\n{' '.join(map(str, frames))} \nTriggerPosCount=1\n1 \n"
        f"DataPos=2\nSignature={signature}\nTraceWidth={len(rows[0])} TraceDepth={len(rows)} TimeStampWidth=0\n"
    )
    return (header + "".join(f"{number:<4} -1 {' '.join(row)}\n" for number, row in enumerate(rows))).encode()


def reveal_project(wires, signature=77):
    signals = "".join(f'<Sig Type="SIG" Name="{name}"/>' for name in wires[1:])
    trace = f'<Trace><Sig Name="{wires[0]}"/><Bus Name="group">{signals}</Bus></Trace>'
    return f'<Project><Core Reveal_sig="{signature}"><Dataset>{trace}</Dataset></Core></Project>'.encode()


def numpy_file(array=None, **arrays):
    """An .npy of the one, or an .npz of the others."""
    if array is None:
        return zipped({f"{name}.npy": numpy_file(np.asanyarray(each)) for name, each in arrays.items()})
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def _fst_block(kind, payload):
    return struct.pack(">BQ", kind, len(payload) + 8) + payload


def fst(bus=b"d", scope=b"top", switches=(), names_kind=4, wrapped=False):
    """top.clk toggles at 0, 5 and 10 ns; the bus, of 8 bits, changes at 0 and 10. Each varint is one byte.

    `switches` has, for each turning on or off of the dump, the new state and the time since the last.
    """
    header = struct.pack(">QQ", 0, 20) + struct.pack("<d", np.e) + struct.pack(">QQQQQb", 0, 1, 2, 2, 1, -9)
    clock = bytes([0, 0 << 2 | 0 << 1, 1 << 2 | 1 << 1, 1 << 2 | 0 << 1])  # unpacked; time step and level
    data = bytes([0, 0 << 1, 0xB8, 2 << 1, 0x2B])
    starts, places, times = b"x" * 9, bytes([1 << 1 | 1, len(clock) << 1 | 1]), bytes([0, 5, 5])
    changes = (
        struct.pack(">QQQ", 0, 10, 64)
        + (bytes([9, 9, 2]) + starts)
        + (b"\x02Z" + clock + data)
        + (places + struct.pack(">Q", len(places)))
        + (times + struct.pack(">QQQ", 3, 3, 3))
    )
    names = b"\xfe\x00%s\x00\x00\x10\x00clk\x00\x01\x00\x10\x00%s\x00\x08\x00\xff" % (scope, bus)
    once = bytes([0xF0, len(names) - 15]) + names  # LZ4, with literals only
    twice = bytes([len(once), 0xF0, len(once) - 15]) + once
    packed = {4: gzip.compress(names, mtime=0), 6: once, 7: twice}[names_kind]
    content = (
        _fst_block(0, header.ljust(321, b"\0"))
        + _fst_block(8, changes)
        + _fst_block(3, struct.pack(">QQ", 2, 2) + bytes([1, 8]))
        + _fst_block(2, bytes([len(switches), *np.ravel(switches).tolist()])) * bool(switches)
        + _fst_block(names_kind, struct.pack(">Q", len(names)) + packed)
    )
    return (
        _fst_block(254, struct.pack(">Q", len(content)) + gzip.compress(content, mtime=0))
        if wrapped
        else content
    )
