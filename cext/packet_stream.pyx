"""Cuts a stream of CSI-2 packet bytes, with no bursts to go by, into packets.

One header in 64 passes the ECC by chance, so after damage a header must be proven by what follows it. The
evidence asked for grows with the distance searched, which keeps noise of any length from giving a packet.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from cpu cimport load32
from csi2 cimport (
    BAD_CRC, CORRECTED, CRC_BYTES, CUT, GOOD, HEADER_BYTES, PADDING, SKIPPED, TRUNCATED, UNCORRECTABLE,
    Packet, Recent, crc_passes, crc_step, data_type_of, describe, distance_to_recent, is_assigned, is_exact,
    is_long, payload_crc, prepare_crc, prepare_ecc, remember, size_of, syndrome_of, word_count_of,
    wrong_bit_of,
)

import numpy as np

prepare_crc()
prepare_ecc()

cdef enum:  # evidence, in bits: how unlikely each thing is by chance
    EXACT_HEADER = 7
    GOOD_CRC = 16
    REPEATED_HEADER = 30
    ENDS_WITH_INPUT = 12
    LEAST_EVIDENCE = 14
    EVIDENCE_IN_STEP = 8  # for a header that needed repair, but came just where one was due

cdef enum:
    NO = 0
    YES = 1
    WAIT = -1  # more bytes are needed to decide
    LONGEST_CHAIN = 8
    LONGEST_JUNK = 256  # between two packets with the same header


def crc16(const uint8_t[::1] data not None):
    return payload_crc(&data[0] if data.shape[0] else NULL, data.shape[0])


def header_syndrome(uint32_t header):
    return syndrome_of(header)


def single_error_syndromes(int count):
    """Entry n is the received CRC XOR the computed one when only the nth bit from a payload's end is wrong."""
    result = np.empty(count, np.uint16)
    cdef uint16_t[::1] syndromes = result
    cdef uint16_t syndrome = 1
    cdef int index
    for index in range(count):
        syndrome = crc_step(syndrome)
        syndromes[index] = syndrome
    return result


cdef inline bint is_sluggish(uint32_t header) noexcept nogil:
    """Like logic samples, whose bytes seldom change by more than a clock's bit. These repeat by chance."""
    cdef uint32_t flips = header ^ header >> 8, step
    cdef int still = 0, place
    for place in range(3):
        step = flips >> 8 * place & 0xFF
        still += step & (step - 1) == 0
    return still >= 2 and header >> 16 & 0xFF != 0


cdef class StreamDepacketiser:
    cdef Recent recent
    cdef int64_t base  # the stream position of the data's first byte
    cdef readonly int64_t lost_at  # where the search for a header began; -1 when in step
    cdef uint32_t lost_header, last_long
    cdef bint only_padding, seen_packet, in_frame, frames_unnumbered
    cdef bint after_long, back_to_back  # the second: a long packet has been followed by no padding
    cdef const uint8_t *data
    cdef int64_t size
    cdef bint final

    def __init__(self):
        self.only_padding = True

    def feed(self, const uint8_t[::1] data not None, bint final, Packet[::1] packets not None):
        """Returns (packets written, bytes used). The next call's data starts with the bytes not used."""
        cdef int64_t position = 0, count = 0
        cdef int verdict
        cdef Packet packet
        self.data, self.size, self.final = &data[0] if data.shape[0] else NULL, data.shape[0], final
        with nogil:
            while count + 2 <= packets.shape[0] and position + HEADER_BYTES <= self.size:
                if self.lost_at >= 0 and not self.might_be_header(position):
                    verdict = NO
                else:
                    verdict = self.read_packet(position, &packet)
                if verdict == WAIT:
                    break
                if verdict == NO:
                    self.skip_byte(position)
                    position += 1
                    continue
                count += self.report_skipped(position, &packets[count], False)
                self.accept(&packet)
                packets[count] = packet
                count += 1
                position = packet.end - self.base
            if final and count < packets.shape[0] and position + HEADER_BYTES > self.size:
                while position < self.size:
                    self.skip_byte(position)
                    position += 1
                count += self.report_skipped(position, &packets[count], True)
        self.base += position
        return count, position

    cdef inline bint might_be_header(self, int64_t position) noexcept nogil:
        cdef uint32_t header = load32(self.data + position)
        if header == 0:  # only the last zeros of a run can be a Frame Start
            return position + HEADER_BYTES == self.size or self.data[position + HEADER_BYTES] != 0
        return is_exact(header) or self.base + position == 0

    cdef inline void skip_byte(self, int64_t position) noexcept nogil:
        if self.lost_at < 0 or self.base + position == 0:
            self.lost_at, self.only_padding = self.base + position, True
            self.lost_header = load32(self.data + position) if position + HEADER_BYTES <= self.size else 0
        if self.data[position] != 0 and self.data[position] != 0xFF:
            self.only_padding = False

    cdef int report_skipped(self, int64_t position, Packet *packet, bint at_end) noexcept nogil:
        cdef int64_t start = self.lost_at, length = self.base + position - start
        self.lost_at = -1
        if start < 0 or length == 0:
            return 0
        self.after_long = False
        memset(packet, 0, sizeof(Packet))
        describe(packet, self.lost_header, self.lost_header)
        packet.start, packet.end = start, start + length
        packet.length = <uint32_t>min(length, <int64_t>0x7FFFFFFF)
        if self.only_padding:
            packet.status = PADDING
        elif not self.seen_packet or (at_end and length < HEADER_BYTES):
            packet.status = SKIPPED
        else:
            packet.status = UNCORRECTABLE
            # Bytes for exactly a few lines are most likely those lines: say how long one is.
            if self.last_long and length % size_of(self.last_long) == 0:
                packet.repaired = self.last_long
        return 1

    cdef void accept(self, const Packet *packet) noexcept nogil:
        self.back_to_back |= self.after_long and packet.repaired != 0
        self.seen_packet, self.after_long = True, is_long(packet.repaired)
        if is_long(packet.repaired) and packet.status != TRUNCATED:  # or one false header would prove the next
            remember(&self.recent, packet.repaired)
            self.last_long = packet.repaired
        elif packet.vc == 0 and packet.data_type <= 1:
            self.in_frame = packet.data_type == 0
            self.frames_unnumbered = packet.word_count == 0

    cdef int read_packet(self, int64_t position, Packet *packet) noexcept nogil:
        cdef uint32_t received = load32(self.data + position), header = received
        cdef int verdict, wrong = wrong_bit_of(received)
        cdef int64_t searched = self.base + position - self.lost_at if self.lost_at >= 0 else -1
        memset(packet, 0, sizeof(Packet))
        if wrong >= 0:
            header ^= <uint32_t>1 << wrong
            packet.flags = CORRECTED
        if syndrome_of(header) or data_type_of(header) == 0x3F:
            return NO
        if header == 0:
            verdict = self.zeros_start_frame(position, searched)
        elif searched >= 0:
            verdict = self.is_proven(position, header, searched)
        elif wrong >= 0 or not is_assigned(header):
            verdict = self.is_proven(position, header, -1)
        else:
            verdict = YES
        if verdict != YES:
            return verdict
        describe(packet, received, header)
        packet.start, packet.offset = self.base + position, position + HEADER_BYTES
        packet.end = packet.start + size_of(header)
        return self.read_payload(position, packet) if is_long(header) else YES

    cdef int read_payload(self, int64_t position, Packet *packet) noexcept nogil:
        cdef int64_t end = position + size_of(packet.repaired), inner
        cdef int verdict
        if end <= self.size and crc_passes(packet, self.data + packet.offset):
            packet.status = GOOD
            return YES
        if end + HEADER_BYTES > self.size and not self.final:
            return WAIT
        packet.status = BAD_CRC if end <= self.size else CUT
        if end == self.size or (end + HEADER_BYTES <= self.size and self.is_next_header(end)):
            return YES
        # Out of step: if bytes were dropped, the next packet starts inside this one.
        for inner in range(packet.offset, min(end, self.size - HEADER_BYTES + 1)):
            if load32(self.data + inner) and is_exact(load32(self.data + inner)):
                verdict = self.is_proven(inner, load32(self.data + inner), inner - position)
                if verdict == WAIT:
                    return WAIT
                if verdict == YES:
                    packet.status, end = TRUNCATED, inner
                    break
        end = min(end, self.size)
        packet.end = self.base + end
        packet.length = <uint32_t>min(end - packet.offset, <int64_t>packet.word_count)
        return YES

    cdef inline bint is_next_header(self, int64_t position) noexcept nogil:
        cdef uint32_t header = load32(self.data + position)
        if is_long(header):
            return distance_to_recent(&self.recent, header) == 0
        return header != 0 and data_type_of(header) <= 3 and is_exact(header)

    cdef int zeros_start_frame(self, int64_t position, int64_t searched) noexcept nogil:
        """Four zeros are a valid Frame Start, but idle time and padding look just the same."""
        cdef int64_t after = position + HEADER_BYTES
        cdef uint32_t following
        if self.in_frame and not (self.frames_unnumbered and self.back_to_back and searched < 0):
            return NO
        if after + HEADER_BYTES > self.size:
            return NO if self.final else WAIT
        if self.data[after] == 0:
            return NO
        if searched <= 0 and self.seen_packet:
            return self.frames_unnumbered or self.back_to_back and self.data[after] >> 6 == 0
        if searched > 0 and not self.frames_unnumbered:
            return NO
        following = load32(self.data + after)
        if searched == 0 and wrong_bit_of(following) >= 0:
            following ^= <uint32_t>1 << wrong_bit_of(following)
        return self.is_proven(after, following, searched) if is_exact(following) else NO

    cdef int is_proven(self, int64_t position, uint32_t header, int64_t searched) noexcept nogil:
        """Follows the chain of packets from here until there is enough evidence, or the chain breaks."""
        cdef int needed = LEAST_EVIDENCE if searched >= 0 else EVIDENCE_IN_STEP, evidence = 0, step, unchecked = 0
        cdef int64_t end, other
        cdef int64_t payloads[LONGEST_CHAIN]
        cdef uint32_t headers[LONGEST_CHAIN]
        cdef bint telling
        while searched > 0:
            needed += 1
            searched >>= 1
        for step in range(LONGEST_CHAIN):
            telling = not is_sluggish(header)
            if header:
                evidence += EXACT_HEADER if telling and header == load32(self.data + position) else 1
            if telling and is_long(header) and distance_to_recent(&self.recent, header) == 0:
                evidence += REPEATED_HEADER
            if evidence >= needed:
                return YES
            end = position + size_of(header)
            if end + LONGEST_JUNK + HEADER_BYTES > self.size and not self.final:
                return WAIT
            if end > self.size:
                break
            if is_long(header):
                payloads[unchecked], headers[unchecked] = position + HEADER_BYTES, header
                unchecked += 1
                # Any periodic signal repeats a "header", so that counts only if the payload does not.
                for other in range(end, min(end + LONGEST_JUNK, self.size - HEADER_BYTES) + 1):
                    if telling and load32(self.data + other) == header:
                        if not self.repeats_within(position, end):
                            evidence += REPEATED_HEADER - (8 if other > end else 0)
                        break
            if end == self.size and header:
                evidence += ENDS_WITH_INPUT
            if evidence >= needed or end + HEADER_BYTES > self.size:
                break
            position, header = end, load32(self.data + end)
            if wrong_bit_of(header) >= 0 and step == 0:
                header ^= <uint32_t>1 << wrong_bit_of(header)
            if not is_exact(header):
                break
        # CRCs are the costly evidence, so they are computed only while they can still tip the balance.
        while unchecked and evidence < needed <= evidence + GOOD_CRC * unchecked:
            unchecked -= 1
            if payload_crc(self.data + payloads[unchecked], word_count_of(headers[unchecked]) + CRC_BYTES) == 0:
                evidence += GOOD_CRC
        return evidence >= needed

    cdef bint repeats_within(self, int64_t position, int64_t end) noexcept nogil:
        cdef int64_t other
        for other in range(position + 1, end - HEADER_BYTES):
            if load32(self.data + other) == load32(self.data + position):
                return True
        return False
