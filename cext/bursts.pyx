"""Finds the D-PHY bursts in lanes' bits, and the CSI-2 packets in them.

The two layers share a kernel because each needs the other. The sync byte turns up by chance once in 256
bits, so only a header and a CRC can prove a burst; and without LP pins only the word count can end one.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from cpu cimport STREAM_SLACK
from csi2 cimport (
    BAD_CRC, CALIBRATION, CONTINUED, CORRECTED, CUT, GOOD, HEADER_BYTES, IDENTIFIED, LONGEST_PACKET, NO_SYNC,
    SYNC_ERROR, TRAILER, TRUNCATED, UNCORRECTABLE, UNSURE, Packet, Recent, crc_passes, data_type_of, describe,
    distance_to_recent, is_assigned, is_exact, is_long, prepare_crc, prepare_ecc, remember, size_of,
    syndrome_of, wrong_bit_of,
)
from lanes cimport (
    KEY_PERIOD, MOST_LANES, MOST_SKEW, Burst, Lanes, as_sent, has_trailer, header_of, holds, is_calibration,
    lane_bits, lane_end, leader_before, merge, next_sync, start_burst, sync_errors,
)

import numpy as np

prepare_crc()
prepare_ecc()

include "burst_judge.pxi"

PACKET_ROOM = LONGEST_PACKET + 72


def scrambler_keys(uint16_t seed):
    """One period of key bytes and 8 more, from the LFSR x^16 + x^5 + x^4 + x^3 + 1 of CSI-2 section 9.12."""
    result = np.zeros(KEY_PERIOD + 8, np.uint8)
    cdef uint8_t[::1] keys = result
    cdef int bit
    for bit in range(8 * (KEY_PERIOD + 8)):
        keys[bit // 8] |= (seed >> 15) << bit % 8
        seed = <uint16_t>(seed << 1) ^ (0x39 if seed >> 15 else 0)
    return result


cdef class BurstDepacketiser(BurstJudge):
    """Positions that cross this interface count bits from the start of the input."""

    def __init__(self, int lanes, bint has_sync, bint byte_aligned, bint top_bit_first, const uint8_t[:, ::1] keys):
        if not 1 <= lanes <= MOST_LANES:
            raise ValueError("wrong number of lanes")
        if keys is not None and (keys.shape[0] < lanes or keys.shape[1] != KEY_PERIOD + 8):
            raise ValueError("the scrambler's keys do not fit")
        self.lanes.count, self.has_sync, self.byte_aligned, self.keys = lanes, has_sync, byte_aligned, keys
        self.lanes.top_bit_first, self.lanes.reciprocal = top_bit_first, (0xFFFFFFFFLL + lanes) // lanes
        self.lanes.keys = &keys[0, 0] if keys is not None else NULL
        self.usual_leader = 16 if lanes == 1 else SHORTEST_LEADER

    @property
    def needed_from(self):
        """Bits before this one will not be looked at again."""
        return max(self.base + self.position - LOOK_BACK, 0)

    def feed(
        self,
        const uint8_t[:, ::1] bits not None,
        int64_t base,
        int64_t length,
        const int64_t[:, ::1] gates,
        bint final,
        Packet[::1] packets not None,
        uint8_t[::1] data not None,
    ):
        """Returns (packets written, gates finished with, whether the output filled up first).

        `gates` has the first bit and the end of each gate not yet finished with, or is None.
        """
        if bits.shape[0] != self.lanes.count or not 0 <= length <= 8 * (bits.shape[1] - STREAM_SLACK):
            raise ValueError("the lanes do not fit")
        if not self.base <= base <= self.needed_from or (gates is not None and gates.shape[1] != 2):
            raise ValueError("bits still needed were dropped, or the gates are not pairs")
        cdef int64_t count = 0, used = 0, room = data.shape[0] - PACKET_ROOM
        cdef int lane, verdict = NO
        cdef Packet *packet
        self.position -= base - self.base
        for lane in range(self.lanes.count):
            self.following.starts[lane] -= base - self.base
        self.lanes.bits, self.lanes.stride, self.lanes.length = &bits[0, 0], bits.shape[1], length
        self.base, self.final, self.gate, self.gated = base, final, 0, gates is not None
        if self.gated:
            self.gates = gates
        with nogil:
            while verdict != WAIT and count < packets.shape[0] and used <= room:
                packet, self.out = &packets[count], &data[used]
                verdict = self.step(packet)
                if verdict == YES:
                    packet.start += base
                    packet.end += base
                    packet.offset = used + HEADER_BYTES
                    used += HEADER_BYTES + (packet.length + 2 if packet.status <= TRUNCATED else 0)
                    count += 1
        return count, self.gate, verdict != WAIT

    cdef int step(self, Packet *packet) noexcept nogil:
        """Looks at one place where a packet could start."""
        # With no sync byte, the last burst may be a single byte on each lane.
        cdef int64_t stop = self.lanes.length - (7 + self.has_sync if self.final else LOOK_AHEAD), sync
        cdef int verdict, lane
        cdef Burst burst
        if self.may_continue:
            verdict = self.continue_burst(packet)
            if verdict != NO:
                return verdict
            self.may_continue = False
        if self.gate_end() <= self.position:
            return self.close_gate(packet)
        if self.position >= stop:
            if self.final and self.gate_end() <= self.lanes.length:
                return self.close_gate(packet)
            return WAIT
        stop = min(stop, self.gate_end())
        if self.has_sync:
            sync = next_sync(&self.lanes, self.position, stop)
        else:
            sync = max(self.gate_start(), -self.base)
            sync = sync if self.position <= sync < stop else stop
        self.position = sync
        if sync == stop:
            return NO
        if not self.has_sync:
            burst.row, burst.synced, burst.leader, burst.damaged_lane = 0, self.lanes.count, 0, -1
            for lane in range(self.lanes.count):
                burst.starts[lane] = sync
        elif is_calibration(&self.lanes, sync) and sync + 64 <= self.lanes.length:
            self.begin(packet, sync + 11, sync + 64, CALIBRATION)  # 8 bits after HS-0, like a packet
            self.position, self.gate_used, self.in_step = sync + 64, True, False
            return YES
        elif self.is_chatter(sync) or not start_burst(&self.lanes, sync, &burst):
            self.position += 1
            return NO
        verdict = self.judge(&burst, packet)
        if verdict == NO:
            self.position += 1
        return verdict

    cdef int close_gate(self, Packet *packet) noexcept nogil:
        cdef int64_t start = self.gate_start(), end = self.gate_end()
        cdef bint empty = not self.gate_used and start + self.base >= 0 and end - start >= SHORTEST_GATE
        cdef int lane = self.unsynced_lane
        self.gate += 1
        self.gate_used, self.unsynced_lane = self.gate_start() < self.position - 8 and self.in_step, 0
        if not empty:
            self.in_step = True
            return NO
        self.begin(packet, start, end, NO_SYNC)
        packet.lane = lane
        packet.length = <uint32_t>min((end - start) // 8 * self.lanes.count, <int64_t>LONGEST_PACKET)
        self.in_step = True
        return YES

    cdef int continue_burst(self, Packet *packet) noexcept nogil:
        """LRTE option 2: after filler and spacers, another packet may follow with no sync byte of its own."""
        cdef Burst burst = self.following
        cdef uint32_t received, header
        cdef bint known
        cdef int verdict = self.skip_spacers(&burst)
        if verdict != YES:
            return verdict
        header = received = header_of(&self.lanes, &burst)
        if self.packed and wrong_bit_of(received) >= 0:
            header ^= <uint32_t>1 << wrong_bit_of(received)
        self.begin(packet, lane_end(&self.lanes, &burst, 0, 0), lane_end(&self.lanes, &burst, 0, size_of(header)), GOOD)
        describe(packet, received, header)
        packet.flags, packet.leader = CONTINUED, burst.leader
        if not self.has_sync and packet.start >= self.gate_end():
            return NO
        if not is_exact(header):
            if not self.packed or distance_to_recent(&self.recent, received) > 2:
                return NO
            verdict = self.judge_unreadable(&burst, INSIDE, packet)
        elif is_long(header):
            if not holds(&self.lanes, &burst, size_of(header), 8) and not self.final:
                return WAIT
            known = self.packed and distance_to_recent(&self.recent, header) == 0
            if not holds(&self.lanes, &burst, size_of(header), 0):
                packet.status, packet.end, verdict = CUT, self.lanes.length, known
            else:
                merge(&self.lanes, &burst, size_of(header), self.out)
                if not crc_passes(packet, self.out + HEADER_BYTES):
                    packet.status, verdict = BAD_CRC, known
                self.packed |= verdict
        else:
            verdict = self.short_continues(burst, header) if header or not received else NO
        if verdict == YES:
            packet.flags |= CORRECTED if packet.status != UNCORRECTABLE and header != received else 0
            self.advance(&burst, packet)
        return verdict

    cdef int skip_spacers(self, Burst *burst) noexcept nogil:
        cdef int64_t last = burst.row + MOST_SPACERS
        cdef uint8_t key
        while holds(&self.lanes, burst, HEADER_BYTES, 0 if self.final else LOOK_AHEAD):
            key = self.lanes.keys[burst.row % KEY_PERIOD] if self.lanes.keys else 0
            if <uint8_t>lane_bits(&self.lanes, 0, burst.starts[0] + 8 * burst.row) ^ key != 0xFF:
                return YES
            burst.row += 1
            if burst.row > last:
                return NO
        return NO if self.final else WAIT

    cdef int short_continues(self, Burst burst, uint32_t header) noexcept nogil:
        """A trailer can look like a short packet, so one counts only if a long packet or a trailer follows."""
        cdef Packet probe
        cdef uint32_t first = header
        cdef int _step, verdict, lanes = self.lanes.count
        for _step in range(4):
            if self.packed and first and header and data_type_of(header) <= 4:
                if header == END_OF_TRANSMISSION or has_trailer(&self.lanes, &burst, HEADER_BYTES):
                    return YES
                if has_trailer(&self.lanes, &burst, (HEADER_BYTES + lanes - 1) // lanes * lanes):  # after filler
                    return YES
            burst.row += (HEADER_BYTES + self.lanes.count - 1) // self.lanes.count
            verdict = self.skip_spacers(&burst)
            if verdict != YES:
                return verdict
            if not (self.has_sync or (self.packed and first)):
                if lane_end(&self.lanes, &burst, 0, 0) >= self.gate_end():
                    return NO  # what follows is the next burst, and proves nothing
            header = header_of(&self.lanes, &burst)
            if self.packed and is_long(header) and distance_to_recent(&self.recent, header) <= 2:
                return YES
            if not is_exact(header) or header == first:
                return NO
            if is_long(header):
                if not holds(&self.lanes, &burst, size_of(header), 0):
                    return NO if self.final else WAIT
                describe(&probe, header, header)
                merge(&self.lanes, &burst, size_of(header), self.out)
                return crc_passes(&probe, self.out + HEADER_BYTES)
        return NO
