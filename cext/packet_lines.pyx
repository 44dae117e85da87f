"""Turns CSI-2 packets into lines and frame markers, counting them and noting those that need a closer look."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memset

from csi2 cimport CORRECTED, GOOD, SYNC_ERROR, TRUNCATED, Packet
from lines cimport Line


cpdef enum Remark:  # flags
    DAMAGED = 1
    MISFIT = 2  # its word count is no whole number of groups
    FRAME_MARK = 4
    LINE_MARK = 8
    LEFT_OUT = 16  # it is unreadable, or of a type that makes no line

cpdef enum:
    IGNORED = 255


def convert(
    const Packet[:] packets not None,
    const uint8_t[::1] kinds not None,
    const uint16_t[::1] group_bytes not None,
    int64_t[:, :, ::1] totals not None,
    Line[::1] lines not None,
    uint8_t[::1] remarks not None,
):
    """Fills a line and remarks for each packet, and returns all the remarks together.

    `kinds` and `group_bytes` go by data type. `totals[vc, type]` counts packets, good ones, and payload bytes.
    """
    if not packets.shape[0] == lines.shape[0] == remarks.shape[0]:
        raise ValueError("each packet needs a line and remarks")
    if not kinds.shape[0] == group_bytes.shape[0] == totals.shape[1] == 64 or totals.shape[0] != 32:
        raise ValueError("the tables do not fit")
    if totals.shape[2] != 3 or 0 in group_bytes:
        raise ValueError("the tables do not fit")
    cdef Py_ssize_t index
    cdef const Packet *packet
    cdef Line *line
    cdef int remark, every = 0, data_type
    with nogil:
        for index in range(packets.shape[0]):
            packet, line = &packets[index], &lines[index]
            data_type = packet.data_type & 63
            remark = DAMAGED if packet.status != GOOD or packet.flags & (CORRECTED | SYNC_ERROR) else 0
            memset(line, 0, sizeof(Line))
            line.start, line.end, line.offset, line.length = packet.start, packet.end, packet.offset, packet.length
            line.signature, line.vc, line.type, line.kind = packet.repaired, packet.vc, data_type, IGNORED
            if packet.status <= TRUNCATED:
                line.kind = kinds[data_type]
                totals[packet.vc & 31, data_type, 0] += 1
                totals[packet.vc & 31, data_type, 1] += packet.status == GOOD
                if data_type >= 0x10:
                    totals[packet.vc & 31, data_type, 2] += packet.word_count
                    remark |= MISFIT if packet.word_count % group_bytes[data_type] else 0
                else:
                    line.number = packet.word_count
                    remark |= FRAME_MARK if data_type <= 1 else LINE_MARK if data_type <= 3 else 0
            line.bad = packet.status != GOOD or remark & MISFIT != 0
            remarks[index] = remark | (LEFT_OUT if line.kind == IGNORED else 0)
            every |= remarks[index]
    return every
