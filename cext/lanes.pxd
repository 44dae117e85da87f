# Reading D-PHY lanes that are stored as bit streams: sync bytes, leaders, merged bytes and trailers.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs

from cpu cimport bits_at, count_ones, highest_one, load64, lowest_one, prefetch_beyond, store64
from csi2 cimport is_long
from streams cimport interleave, merge_at_once, realign


cdef enum:
    MOST_LANES = 8
    LONGEST_LEADER = 32  # zeros counted before a sync byte; a longer run proves no more
    MOST_SKEW = 40  # bits between lanes
    MERGED_ROWS = 1024
    SEARCHED_BITS = 42  # places at which one load can be searched for a leader and a sync byte
    KEY_PERIOD = 65535  # the scrambler's key bytes repeat after this many

cdef struct Lanes:
    const uint8_t *bits
    int64_t stride
    int64_t length  # bits in each lane
    int count
    int64_t reciprocal  # 2^32 / count, rounded up, since dividing is slow
    int skews[MOST_LANES]  # against lane 0, in the last burst that a CRC proved
    bint top_bit_first  # a faulty transmitter's order
    const uint8_t *keys  # KEY_PERIOD + 8 for each lane; NULL when the link is not scrambled

cdef struct Burst:
    int64_t starts[MOST_LANES]  # the bit after each lane's sync byte
    int64_t row  # the packet starts this many bytes later on every lane
    int synced  # lanes 0 to synced - 1 have a sync byte
    int leader
    int damaged_lane  # -1 when every sync byte is exact


cdef inline int sync_byte(const Lanes *lanes) noexcept nogil:
    return 0x1D if lanes.top_bit_first else 0xB8


cdef inline uint64_t reverse_each_byte(uint64_t word) noexcept nogil:
    word = (word & 0x0F0F0F0F0F0F0F0FULL) << 4 | (word >> 4 & 0x0F0F0F0F0F0F0F0FULL)
    word = (word & 0x3333333333333333ULL) << 2 | (word >> 2 & 0x3333333333333333ULL)
    return (word & 0x5555555555555555ULL) << 1 | (word >> 1 & 0x5555555555555555ULL)


cdef inline uint64_t lane_bits(const Lanes *lanes, int lane, int64_t bit) noexcept nogil:
    return bits_at(lanes.bits + lane * lanes.stride, bit)


cdef inline void count_differences(uint64_t word, int byte, uint64_t *once, uint64_t *twice) noexcept nogil:
    """Flags each place from which the word differs from the byte in at least one bit, and in at least two."""
    cdef uint64_t wrong
    cdef int index
    once[0] = twice[0] = 0
    for index in range(8):
        wrong = word >> index ^ -<uint64_t>(byte >> index & 1)
        twice[0] |= once[0] & wrong
        once[0] |= wrong


cdef inline uint64_t sync_places(const Lanes *lanes, int lane, int64_t bit, bint or_calibration) noexcept nogil:
    """A flag for each of SEARCHED_BITS places from `bit` on at which this lane has a sync byte.

    A sync byte with a wrong bit counts only after 8 zeros, as does the start of an alternate calibration.
    """
    cdef uint64_t word = lane_bits(lanes, lane, bit - 8) if bit >= 8 else ~(~lane_bits(lanes, lane, 0) << (8 - bit))
    cdef uint64_t once, twice, ones = word | word >> 1, calibration = 0
    if word == 0 or (~word << 7) == 0:
        return 0
    if lanes.top_bit_first:  # constants let the compiler unroll it to a few operations for each bit
        count_differences(word >> 8, 0x1D, &once, &twice)
    else:
        count_differences(word >> 8, 0xB8, &once, &twice)
    ones |= ones >> 2
    ones |= ones >> 4
    if or_calibration:
        calibration = ~(word >> 8 | word >> 9 | word >> 10) & word >> 11 & word >> 12 & word >> 13 & word >> 14
    return (~once | ~ones & (~twice | calibration)) & ((<uint64_t>1 << SEARCHED_BITS) - 1)


cdef inline int64_t next_sync(const Lanes *lanes, int64_t bit, int64_t stop) noexcept nogil:
    """The first bit before `stop` where lane 0 has a sync byte; else `stop`."""
    cdef uint64_t found
    while bit < stop:
        if found := sync_places(lanes, 0, bit, True):
            return min(bit + lowest_one(found), stop)
        bit += SEARCHED_BITS
    return stop


cdef inline int leader_before(const Lanes *lanes, int lane, int64_t bit) noexcept nogil:
    cdef int most = <int>min(bit, <int64_t>LONGEST_LEADER)
    cdef uint32_t word = <uint32_t>(lane_bits(lanes, lane, bit - most) << (32 - most))
    if word == 0 or most == LONGEST_LEADER and word == 0xFF555555U:  # the second is a D-PHY v2 preamble
        return most
    return 31 - highest_one(word)


cdef inline int sync_errors(const Lanes *lanes, int lane, int64_t bit) noexcept nogil:
    return count_ones((lane_bits(lanes, lane, bit) ^ sync_byte(lanes)) & 0xFF)


cdef inline bint start_burst(const Lanes *lanes, int64_t sync, Burst *burst) noexcept nogil:
    """From a sync byte on lane 0, finds the other lanes' own, by leader, exactness and usual skew."""
    cdef int lane, errors, leader, score, best, best_leader = 0
    cdef int64_t bit, first, last, best_bit = 0
    cdef uint64_t places
    errors = sync_errors(lanes, 0, sync)
    burst.starts[0], burst.row, burst.synced = sync + 8, 0, 1
    burst.leader, burst.damaged_lane = leader_before(lanes, 0, sync), 0 if errors else -1
    if errors > 1:
        return False
    cdef int first_leader = burst.leader
    for lane in range(1, lanes.count):
        best, bit = -1, sync + lanes.skews[lane]
        first, last = max(sync - MOST_SKEW, 0), min(sync + MOST_SKEW, lanes.length - 8)
        if first <= bit <= last and sync_errors(lanes, lane, bit) == 0 and leader_before(lanes, lane, bit) >= 24:
            first = last = bit  # nothing could score more
        while first <= last:
            places = sync_places(lanes, lane, first, False)
            while places and (bit := first + lowest_one(places)) <= last:
                places &= places - 1
                leader, score = leader_before(lanes, lane, bit), 2 * (MOST_SKEW - abs(<int>(bit - sync)))
                score += 4 * min(leader, first_leader + 8) + (64 if bit - sync == lanes.skews[lane] else 0)
                score += 96 if <uint8_t>lane_bits(lanes, lane, bit) == sync_byte(lanes) else 0
                if score > best:
                    best, best_bit, best_leader = score, bit, leader
            first += SEARCHED_BITS
        if best < 0:
            break
        burst.starts[lane], burst.synced = best_bit + 8, lane + 1
        if lane >= 4 and not (holds(lanes, burst, 4, 0) and is_long(header_of(lanes, burst))):
            continue  # these lanes stay idle during a short packet, so what they hold must not count
        burst.leader = min(burst.leader, best_leader)
        if burst.damaged_lane < 0 and sync_errors(lanes, lane, best_bit):
            burst.damaged_lane = lane
    return True


cdef inline int64_t lane_end(const Lanes *lanes, const Burst *burst, int lane, int64_t size) noexcept nogil:
    """The bit after this lane's share of a packet of `size` bytes."""
    return burst.starts[lane] + 8 * (burst.row + ((size + lanes.count - 1 - lane) * lanes.reciprocal >> 32))


cdef inline bint holds(const Lanes *lanes, const Burst *burst, int64_t size, int spare) noexcept nogil:
    cdef int lane
    for lane in range(min(size, lanes.count)):
        if lane >= burst.synced or lane_end(lanes, burst, lane, size) + spare > lanes.length:
            return False
    return True


cdef inline void merge(const Lanes *lanes, const Burst *burst, int64_t size, uint8_t *out) noexcept nogil:
    """Deals the lanes' bytes back into packet order. `holds` must be true; 8 bytes too many may be written."""
    cdef uint8_t parts[MOST_LANES][MERGED_ROWS + 8]
    cdef int lane, index, rows, count = lanes.count
    cdef int64_t done = 0, bit, all_rows = (size + count - 1) * lanes.reciprocal >> 32
    cdef const uint8_t *sources[MOST_LANES]
    cdef int shifts[MOST_LANES]
    for lane in range(min(count, size)):
        bit = burst.starts[lane] + 8 * burst.row
        sources[lane], shifts[lane] = lanes.bits + lane * lanes.stride + bit // 8, bit % 8
    if not (lanes.top_bit_first or lanes.keys) and merge_at_once(sources, shifts, count, all_rows, out):
        return
    while done < all_rows:
        rows = <int>min(all_rows - done, <int64_t>MERGED_ROWS)
        for lane in range(count):
            if lane >= size:
                parts[lane][0] = 0
                continue
            prefetch_beyond(sources[lane] + done, rows + rows // 4)  # with the gap before the next burst
            realign(sources[lane] + done, shifts[lane], rows, parts[lane])
            for index in range((rows + 7) // 8 if lanes.top_bit_first or lanes.keys else 0):
                store64(
                    &parts[lane][8 * index],
                    as_sent(lanes, lane, burst.row + done + 8 * index, load64(&parts[lane][8 * index])),
                )
        interleave(&parts[0][0], MERGED_ROWS + 8, count, rows, out + count * done)
        done += rows


cdef inline uint64_t as_sent(const Lanes *lanes, int lane, int64_t row, uint64_t word) noexcept nogil:
    """Eight of a lane's bytes, from this row of a burst on, in the right bit order and descrambled."""
    if lanes.top_bit_first:
        word = reverse_each_byte(word)
    return word ^ load64(lanes.keys + lane * (KEY_PERIOD + 8) + row % KEY_PERIOD) if lanes.keys else word


cdef inline uint32_t header_of(const Lanes *lanes, const Burst *burst) noexcept nogil:
    cdef uint32_t header = 0
    cdef int byte, lane = 0
    cdef int64_t row = burst.row
    for byte in range(4):
        header |= <uint32_t><uint8_t>as_sent(
            lanes, lane, row, lane_bits(lanes, lane, burst.starts[lane] + 8 * row)
        ) << 8 * byte
        lane += 1
        if lane == lanes.count:
            lane, row = 0, row + 1
    return header


cdef inline bint has_trailer(const Lanes *lanes, const Burst *burst, int64_t size) noexcept nogil:
    """Whether every lane holds the inverse of its last bit for 8 bits after the packet."""
    cdef int lane
    cdef uint64_t word
    if not holds(lanes, burst, size, 8):
        return False
    for lane in range(min(size, lanes.count)):
        word = lane_bits(lanes, lane, lane_end(lanes, burst, lane, size) - 1) & 0x1FF
        if word != 0x001 and word != 0x1FE:
            return False
    return True


cdef inline bint is_calibration(const Lanes *lanes, int64_t sync) noexcept nogil:
    """Skew calibration is 16 ones and then 0101...; the alternate kind is 11110000 and then PRBS9."""
    cdef uint64_t word = lane_bits(lanes, 0, sync + 3)
    return word & 0xFFFFFFFFFFFFULL == 0xAAAAAAAAFFFFULL or word & 0xFFFFFF == 0xC1FF0F
