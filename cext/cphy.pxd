# What the C-PHY kernels share: symbols from wire states, and one trio's share of a packet.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from cpu cimport bits_at
from csi2 cimport payload_crc


cdef enum:
    WORD_SYMBOLS = 7
    HEADER_WORDS = 3

cdef enum:  # a share's flags; links/cphy/shares.py has the same values
    FIRST_COPY_BAD = 1
    SECOND_COPY_BAD = 2
    FIRST_SYNC_BAD = 4
    SECOND_SYNC_BAD = 8
    BAD_SYMBOLS = 16  # its payload has a group of seven that is no word, or does not end where a word does
    MISSING = 32  # no sync word was found on this trio
    UNREADABLE = 64  # neither copy of the header passes
    AT_EDGE = 128  # the capture starts or ends in it
    POSTED = 256  # the post follows its last word

cdef packed struct Share:
    int64_t start  # the kernels count symbols or words; the trios turn these three into ticks
    int64_t body  # where the payload begins
    int64_t end
    int64_t offset  # of its payload among the trio's words
    uint64_t header  # three words, the first lowest
    uint32_t words
    uint32_t symbols  # from start to end
    uint16_t flags
    uint8_t slots  # the words and sync words before the payload

cdef struct Symbols:  # a bit for each symbol, the first lowest
    uint64_t flip
    uint64_t rotation
    uint64_t polarity
    uint64_t broken  # it comes from or goes to 000 or 111, which are no states


cdef inline Symbols symbols_of(uint64_t ab, uint64_t bc, uint64_t ca) noexcept nogil:
    """From the comparators in a row of states. Symbol k leads from state k to state k + 1."""
    cdef uint64_t x = ~(bc ^ ca), y = ~(ab ^ ca), z = ~(ab ^ bc)
    cdef uint64_t first = ab ^ ab >> 1, second = bc ^ bc >> 1, third = ca ^ ca >> 1
    cdef Symbols symbols
    symbols.broken = x & y | (x & y) >> 1
    symbols.flip = first & second & third & ~symbols.broken
    symbols.rotation = x & y >> 1 | y & z >> 1 | z & x >> 1
    symbols.polarity = (first ^ second ^ third) & ~symbols.flip
    return symbols


cdef inline Symbols symbols_at(const uint8_t *streams, int64_t stride, int64_t place) noexcept nogil:
    """The 56 symbols from the one that leads into the state at `place`, which is at least 1."""
    return symbols_of(
        bits_at(streams, place - 1), bits_at(streams + stride, place - 1), bits_at(streams + 2 * stride, place - 1)
    )


cdef inline uint64_t header_at(const uint16_t *words) noexcept nogil:
    return words[0] | <uint64_t>words[1] << 16 | <uint64_t>words[2] << 32


cdef inline bint header_passes(uint64_t header) noexcept nogil:
    """Five reserved zeros, and the CRC of the first four bytes in the last two."""
    return not header & 0xF8 and payload_crc(<const uint8_t *>&header, 4) == header >> 32


cdef inline int64_t body_words(uint64_t header, int trios) noexcept nogil:
    """How many words of payload, CRC and filler each trio sends."""
    if header >> 8 & 0x3F < 0x10:
        return 0
    return ((header >> 16 & 0xFFFF) + 2 + 2 * trios - 1) // (2 * trios)


cdef inline void choose_header(Share *share, uint64_t first, uint64_t second) noexcept nogil:
    """If both pass and they differ, the second is believed, since the payload follows it."""
    cdef bint second_passes = header_passes(second)
    share.header = second if second_passes else first
    if not second_passes:
        share.flags |= SECOND_COPY_BAD
    if first != share.header or not header_passes(first):
        share.flags |= FIRST_COPY_BAD if second_passes else FIRST_COPY_BAD | UNREADABLE
