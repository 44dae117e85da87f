# What the two CSI-2 depacketisers share: the packet record, and the meaning of a header's fields.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from cpu cimport count_ones


cdef extern from "crc.h" nogil:
    void prepare_crc()
    uint16_t crc_step(uint16_t crc)
    uint16_t payload_crc(const uint8_t *data, size_t length)

cdef extern from "ecc.h" nogil:
    void prepare_ecc()
    int syndrome_of(uint32_t header)
    int wrong_bit_of(uint32_t header)


cdef enum:  # a packet's status; links/csi2/packets.py has the same values
    GOOD
    BAD_CRC
    TRUNCATED  # the transmitter stopped, or bytes were dropped, before the word count was reached
    UNCORRECTABLE
    NO_SYNC  # a burst with no sync byte on `lane`
    CUT  # by the capture's end
    SKIPPED  # bytes before the first packet or after the last
    PADDING
    CALIBRATION

cdef enum:  # flags
    CORRECTED = 1
    SYNC_ERROR = 2
    UNSURE = 4  # seen before any packet was proven, so it may be a look-alike inside a payload
    TRAILER = 8
    CONTINUED = 16  # it shares a burst with the packet before it (LRTE)
    IDENTIFIED = 32  # the CRC shows which header an uncorrectable one was

cdef enum:
    HEADER_BYTES = 4
    CRC_BYTES = 2
    LONGEST_PACKET = 65541
    KNOWN_HEADERS = 16

cdef packed struct Packet:
    int64_t start  # where the header begins: a byte of the stream, or a bit of lane 0
    int64_t end
    int64_t offset  # of the payload in the data
    uint32_t header  # as received
    uint32_t repaired
    uint32_t length  # payload bytes present; for a packet not read, how many bytes it can have had
    uint16_t word_count
    uint16_t crc_received
    uint16_t crc_computed
    uint8_t data_type
    uint8_t vc
    uint8_t status
    uint8_t flags
    uint8_t leader  # the zeros before the sync byte, on the lane with the fewest
    uint8_t lane  # the lane with the sync error

cdef struct Recent:  # the long headers that a CRC has lately proven
    uint32_t headers[KNOWN_HEADERS]
    int count


cdef inline int data_type_of(uint32_t header) noexcept nogil:
    return header & 0x3F


cdef inline int word_count_of(uint32_t header) noexcept nogil:
    return header >> 8 & 0xFFFF


cdef inline bint is_long(uint32_t header) noexcept nogil:
    return data_type_of(header) >= 0x10


cdef inline int size_of(uint32_t header) noexcept nogil:
    return HEADER_BYTES + (word_count_of(header) + CRC_BYTES if is_long(header) else 0)


cdef inline bint is_assigned(uint32_t header) noexcept nogil:
    """Whether the data type has a meaning. Reserved are 05-07, 17, 1B, 25 and 39-3F."""
    return not (0xFE000020088000E0ULL >> data_type_of(header)) & 1


cdef inline bint is_exact(uint32_t header) noexcept nogil:
    return syndrome_of(header) == 0 and is_assigned(header)


cdef inline void describe(Packet *packet, uint32_t received, uint32_t repaired) noexcept nogil:
    packet.header, packet.repaired = received, repaired
    packet.data_type = data_type_of(repaired)
    packet.word_count = word_count_of(repaired)
    packet.vc = (repaired >> 6 & 3) | (repaired >> 30) << 2


cdef inline bint crc_passes(Packet *packet, const uint8_t *payload) noexcept nogil:
    packet.length = packet.word_count
    packet.crc_received = payload[packet.length] | payload[packet.length + 1] << 8
    packet.crc_computed = payload_crc(payload, packet.length)
    return packet.crc_received == packet.crc_computed


cdef inline int distance_to_recent(const Recent *recent, uint32_t header) noexcept nogil:
    cdef int index, nearest = 32
    for index in range(min(recent.count, <int>KNOWN_HEADERS)):
        if recent.headers[index] == header:
            return 0
        nearest = min(nearest, count_ones(recent.headers[index] ^ header))
    return nearest


cdef inline void remember(Recent *recent, uint32_t header) noexcept nogil:
    if distance_to_recent(recent, header):
        recent.headers[recent.count % KNOWN_HEADERS] = header
        recent.count = recent.count + 1 if recent.count < 2 * KNOWN_HEADERS - 1 else KNOWN_HEADERS
