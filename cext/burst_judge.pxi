# Judges a candidate burst on its leader of zeros, its ECC and CRC, its trailer, whether its header was seen
# before, and its gate: the span that LP pins or a valid signal give to a burst. Part of bursts.pyx.

cdef enum:
    NO = 0
    YES = 1
    WAIT = -1  # more bits are needed to decide

cdef enum:
    LONGEST_HS_ZERO = 512
    LOOK_AHEAD = LONGEST_HS_ZERO + 2 * MOST_SKEW + 64  # bits needed after a sync byte to judge it
    LOOK_BACK = 2 * MOST_SKEW + 64
    SHORTEST_LEADER = 8
    PLAIN_LEADER = 12  # enough when a gate, a second lane or an exact header says the same
    SHORTEST_GATE = 40
    MOST_SPACERS = 32768
    END_OF_TRANSMISSION = 0x0D000004

cdef enum Gating:
    UNGATED
    OUTSIDE  # no burst should be here
    OPENING  # inside a gate that has given no packet yet
    INSIDE


cdef class BurstJudge:
    """Positions count bits from the start of the buffer, which is bit `base` of the input."""

    cdef Lanes lanes
    cdef const uint8_t[:, ::1] keys
    cdef bint has_sync, byte_aligned
    cdef public bint gates_are_valid  # they come from a valid signal, which may rise as late as the sync byte
    cdef Recent recent
    cdef bint proven  # a CRC has passed
    cdef int usual_leader  # three quarters of the first proven burst's
    cdef bint usual_trailer
    cdef bint packed  # a burst has been proven to hold several packets
    cdef bint in_step  # the last packet's end is known, so what lies here is not payload
    cdef bint may_continue
    cdef Burst following  # where the next packet of the last burst would start
    cdef int64_t base, position
    cdef bint gate_used
    cdef int unsynced_lane
    # Valid during one call.
    cdef const int64_t[:, ::1] gates
    cdef int64_t gate
    cdef bint gated, final
    cdef uint8_t *out

    cdef inline int64_t gate_start(self) noexcept nogil:
        return self.gates[self.gate, 0] - self.base if self.gated and self.gate < self.gates.shape[0] else INT64_MAX

    cdef inline int64_t gate_end(self) noexcept nogil:
        return self.gates[self.gate, 1] - self.base if self.gated and self.gate < self.gates.shape[0] else INT64_MAX

    cdef Gating gating(self, const Burst *burst) noexcept nogil:
        cdef int64_t start = self.gate_start(), sync = burst.starts[0] - (8 if self.has_sync else 0)
        if not self.gated:
            return UNGATED
        if sync < start:
            return OUTSIDE
        if not self.gates_are_valid and burst.starts[0] > self.gate_end():
            return OUTSIDE  # a trailer of zeros, and then the chatter of a lane that is no longer driven
        if self.gate_used or start + self.base < 0:  # the capture began inside this burst
            return INSIDE
        if self.gates_are_valid and sync - start <= 16:
            return OPENING
        return OPENING if burst.leader >= SHORTEST_LEADER and not self.is_early_junk(burst) else INSIDE

    cdef bint is_early_junk(self, const Burst *burst) noexcept nogil:
        """An undriven pair can imitate a sync byte during HS-PREPARE. Then a better one follows."""
        cdef int64_t bit = burst.starts[0], stop = min(bit + LONGEST_HS_ZERO, self.lanes.length - 8, self.gate_end())
        while burst.leader < 16 and bit < stop:
            bit = next_sync(&self.lanes, bit, stop)
            if bit < stop and sync_errors(&self.lanes, 0, bit) == 0:
                if leader_before(&self.lanes, 0, bit) > burst.leader:
                    return not is_exact(header_of(&self.lanes, burst)) or header_of(&self.lanes, burst) == 0
            bit += 1
        return False

    cdef inline void begin(self, Packet *packet, int64_t start, int64_t end, int status) noexcept nogil:
        memset(packet, 0, sizeof(Packet))
        packet.start, packet.end, packet.status = start, end, status

    cdef int judge(self, const Burst *burst, Packet *packet) noexcept nogil:
        cdef uint32_t received, header
        cdef int verdict = NO
        if burst.synced < min(self.lanes.count, <int>HEADER_BYTES):
            return self.report_missing_sync(burst, packet)
        if not holds(&self.lanes, burst, HEADER_BYTES, 0):
            return NO
        cdef Gating gating = self.gating(burst)
        header = received = header_of(&self.lanes, burst)
        if wrong_bit_of(received) >= 0:
            header ^= <uint32_t>1 << wrong_bit_of(received)
        self.begin(packet, burst.starts[0], lane_end(&self.lanes, burst, 0, size_of(header)), GOOD)
        describe(packet, received, header)
        packet.leader = burst.leader
        if burst.damaged_lane >= 0:
            packet.flags, packet.lane = SYNC_ERROR, burst.damaged_lane
        if syndrome_of(header) == 0 and data_type_of(header) != 0x3F:
            if not is_long(header):
                verdict = self.judge_short(burst, gating, packet)
            elif burst.synced < min(self.lanes.count, size_of(header)):
                return self.report_missing_sync(burst, packet)
            else:
                verdict = self.judge_long(burst, gating, packet)
        if verdict == YES:
            packet.flags |= CORRECTED if header != received else 0
        elif verdict == NO and gating != OUTSIDE and self.is_plain_burst(burst, gating):
            verdict = self.judge_unreadable(burst, gating, packet)
        if verdict == YES:
            self.advance(burst, packet)
        return verdict

    cdef inline bint is_plain_burst(self, const Burst *burst, Gating gating) noexcept nogil:
        """Whether the start alone looks like that of the bursts before it."""
        if burst.damaged_lane >= 0:
            return False
        if gating == OPENING:
            return not self.proven or burst.leader >= min(self.usual_leader, <int>PLAIN_LEADER) or self.gates_are_valid
        return burst.leader >= self.usual_leader and (self.usual_leader >= SHORTEST_LEADER or self.in_step)

    cdef inline bint is_aligned(self, const Burst *burst) noexcept nogil:
        return self.byte_aligned and burst.damaged_lane < 0 and (burst.starts[0] + self.base) % 8 == 0

    cdef int judge_short(self, const Burst *burst, Gating gating, Packet *packet) noexcept nogil:
        cdef bint exact = packet.header == packet.repaired and is_assigned(packet.header)
        cdef bint trailer = has_trailer(&self.lanes, burst, HEADER_BYTES)
        cdef bint plain = self.is_plain_burst(burst, gating)
        cdef bint ends_well = trailer or (self.proven and (not self.usual_trailer or self.packed))
        if gating == OPENING and plain and (exact or trailer or not self.usual_trailer):
            return YES
        if burst.damaged_lane >= 0:
            return exact and trailer and packet.data_type <= 3 and burst.leader >= max(self.usual_leader, 8)
        if self.proven:
            if exact and self.in_step and plain:
                return ends_well or self.lanes.count > 1 or packet.data_type <= 3 and packet.header != 0
            if exact and self.in_step and burst.leader >= PLAIN_LEADER and packet.data_type <= 3:
                if self.lanes.count > 1 or packet.header != 0 and ends_well:
                    return YES
            if exact and self.usual_leader < SHORTEST_LEADER:
                return ends_well and packet.data_type <= 3 and self.is_aligned(burst)
            return ends_well and (plain or exact and trailer and burst.leader >= SHORTEST_LEADER)
        if (exact or trailer) and burst.leader >= SHORTEST_LEADER or exact and self.is_aligned(burst):
            packet.flags |= UNSURE
            return YES
        return NO

    cdef int judge_long(self, const Burst *burst, Gating gating, Packet *packet) noexcept nogil:
        cdef int size = size_of(packet.repaired)
        cdef bint exact = packet.header == packet.repaired and is_assigned(packet.header)
        cdef bint known = distance_to_recent(&self.recent, packet.repaired) == 0
        cdef bint plain = self.is_plain_burst(burst, gating), trailer
        cdef bint has_leader = burst.leader >= SHORTEST_LEADER
        if not (known or plain or exact and (has_leader or self.is_aligned(burst) or burst.synced > 2)):
            return NO
        if not holds(&self.lanes, burst, size, LOOK_AHEAD) and not self.final:
            return WAIT
        if holds(&self.lanes, burst, size, 0):
            merge(&self.lanes, burst, size, self.out)
            if crc_passes(packet, self.out + HEADER_BYTES):
                return YES
        trailer = has_trailer(&self.lanes, burst, size)
        if known:
            if not (has_leader or trailer or plain or self.is_aligned(burst)):
                return NO
        elif not plain or gating == OUTSIDE or not (exact or trailer):
            return NO
        elif gating != OPENING and not trailer:
            if self.proven and not (self.in_step and (self.lanes.count > 1 or not self.usual_trailer)):
                if holds(&self.lanes, burst, size, 0) or not self.in_step:
                    return NO
        if not self.proven and gating != OPENING:
            packet.flags |= UNSURE
        packet.status = BAD_CRC if holds(&self.lanes, burst, size, 0) else CUT
        if not (trailer and self.lanes.count > 1):
            self.find_early_end(burst, packet)
        return YES

    cdef void find_early_end(self, const Burst *burst, Packet *packet) noexcept nogil:
        """A burst that stopped short must not swallow those after it."""
        cdef int64_t bit = packet.start + 32, end = min(packet.end, self.lanes.length - MOST_SKEW - 8)
        cdef int64_t whole = end, gate_end = self.gate_end()
        cdef uint32_t header
        cdef Burst inner
        if self.gate_start() <= packet.start and gate_end - self.gate_start() >= SHORTEST_GATE:
            end = min(end, max(gate_end, bit))
        while bit < end and self.has_sync:
            bit = next_sync(&self.lanes, bit, end)
            if bit < end and start_burst(&self.lanes, bit, &inner) and inner.damaged_lane < 0:
                if inner.leader >= self.usual_leader and holds(&self.lanes, &inner, HEADER_BYTES, 0):
                    header = header_of(&self.lanes, &inner)
                    if is_exact(header) and (
                        header == packet.repaired or distance_to_recent(&self.recent, header) == 0
                        or not is_long(header) and not header >> 31 and has_trailer(&self.lanes, &inner, HEADER_BYTES)
                        or is_long(header) and packet.flags & UNSURE
                    ):
                        end = max(bit - inner.leader, packet.start + 32)
            bit += 1
        if end < whole:
            packet.status, packet.end = TRUNCATED, end
            packet.length = <uint32_t>min(
                max((end - packet.start) // 8 * self.lanes.count - HEADER_BYTES, 0), <int64_t>packet.word_count
            )
            merge(&self.lanes, burst, HEADER_BYTES + packet.length, self.out)
        elif packet.status == CUT:
            packet.end = self.lanes.length

    cdef int judge_unreadable(self, const Burst *burst, Gating gating, Packet *packet) noexcept nogil:
        """A burst whose header is beyond repair. Its CRC may still show how long it is."""
        cdef uint32_t received = packet.header, header
        cdef int bit, other, attempt
        cdef bint near = distance_to_recent(&self.recent, received) <= 4
        packet.status, packet.length, packet.end = UNCORRECTABLE, 0, packet.start + 32
        # The candidates: each header two bits away, and this one with its ECC put right. Those seen before
        # come first, since the CRC cannot tell apart two headers with the same word count.
        for attempt in range(2 * 33 if burst.synced == self.lanes.count else 0):
            bit = attempt % 33 - 1
            if bit < 0:
                header = received ^ <uint32_t>syndrome_of(received) << 24
            else:
                header = received ^ <uint32_t>1 << bit
                other = wrong_bit_of(header)
                if other <= bit:
                    continue
                header ^= <uint32_t>1 << other
            if not is_long(header) or not is_assigned(header):
                continue
            if (distance_to_recent(&self.recent, header) == 0) != (attempt < 33):
                continue
            if not holds(&self.lanes, burst, size_of(header), 8) and not self.final:
                return WAIT
            if holds(&self.lanes, burst, size_of(header), 0):
                describe(packet, received, header)
                merge(&self.lanes, burst, size_of(header), self.out)
                if crc_passes(packet, self.out + HEADER_BYTES):
                    packet.flags |= IDENTIFIED
                    packet.length = size_of(header)
                    packet.end = lane_end(&self.lanes, burst, 0, packet.length)
                    return YES
        describe(packet, received, received)
        packet.length = 0
        if has_trailer(&self.lanes, burst, HEADER_BYTES) and not near:
            packet.length = HEADER_BYTES
        if gating == OPENING:
            return YES
        if not self.proven:
            packet.flags |= UNSURE
            return burst.leader >= SHORTEST_LEADER
        if near or burst.leader < SHORTEST_LEADER:
            return near
        if self.lanes.count > 1:
            return self.in_step or burst.leader >= 24
        return self.in_step and packet.length == HEADER_BYTES and received & 0x30 != 0x30

    cdef int report_missing_sync(self, const Burst *burst, Packet *packet) noexcept nogil:
        if burst.damaged_lane == 0 or burst.leader < max(self.usual_leader, 16):
            return NO
        if self.gated:
            self.unsynced_lane = burst.synced  # reported when the gate closes, if it gives nothing better
            return NO
        # With lane 0 alone to go by, its first byte must be that of a header seen before.
        if self.proven and not (self.in_step and self.starts_like_header(burst.starts[0])):
            return NO
        self.begin(packet, burst.starts[0], burst.starts[0] + 32, NO_SYNC)
        packet.lane, packet.leader, packet.flags = burst.synced, burst.leader, 0 if self.proven else UNSURE
        self.position, self.in_step = packet.end, False
        return YES

    cdef inline bint is_chatter(self, int64_t sync) noexcept nogil:
        """An undriven lane often comes within a bit of a sync byte. Lane 0 alone can rule most of those out."""
        if not (self.proven and sync_errors(&self.lanes, 0, sync)):
            return False
        return leader_before(&self.lanes, 0, sync) < self.usual_leader and not self.starts_like_header(sync + 8)

    cdef bint starts_like_header(self, int64_t bit) noexcept nogil:
        cdef int index
        cdef uint8_t first = <uint8_t>as_sent(&self.lanes, 0, 0, lane_bits(&self.lanes, 0, bit))
        for index in range(min(self.recent.count, 16)):
            if <uint8_t>self.recent.headers[index] == first:
                return True
        return False

    cdef void advance(self, const Burst *burst, Packet *packet) noexcept nogil:
        cdef int size = size_of(packet.repaired), lane
        cdef bint whole = packet.status <= BAD_CRC or packet.flags & IDENTIFIED
        if whole and has_trailer(&self.lanes, burst, size):
            packet.flags |= TRAILER
        if packet.status == GOOD and is_long(packet.repaired):
            for lane in range(burst.synced):
                self.lanes.skews[lane] = <int>(burst.starts[lane] - burst.starts[0])
            if not self.proven:
                self.proven, self.usual_trailer = True, packet.flags & TRAILER
                self.usual_leader = burst.leader * 3 // 4
        if is_long(packet.repaired) and (packet.status == GOOD or whole and packet.flags & TRAILER):
            remember(&self.recent, packet.repaired)
        self.position, self.gate_used = max(packet.end, self.position + 1), True
        self.in_step = whole or packet.length == HEADER_BYTES or packet.status == TRUNCATED
        self.following = burst[0]
        self.following.row += (size + self.lanes.count - 1) // self.lanes.count
        self.may_continue = whole and burst.synced == self.lanes.count
