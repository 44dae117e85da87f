"""Finds the packets in one trio's words, as a C-PHY receiver gives them.

A sync word has no 16-bit value, so a PHY leaves it out or gives some other word in its place. What marks a
packet is its header: three words that pass their CRC, and the same again straight away or one word later.
"""

from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memset

from cphy cimport AT_EDGE, HEADER_WORDS, Share, body_words, choose_header, header_at, header_passes
from cpu cimport count_ones
from csi2 cimport prepare_crc


cpdef enum:
    REACH = 4  # words from one copy of the header to the other, at most

cdef enum:
    MOST_WRONG_BITS = 12  # in a damaged copy; a wrong symbol spoils up to a word

prepare_crc()


cdef inline int copy_distance(const uint16_t *words, int64_t place, int64_t first, int64_t count) noexcept nogil:
    """How many words away the other copy of the header at `place` is, before it or after; 0 if none is like it."""
    cdef int[4] distances = [3, 4, -3, -4]
    cdef int index, wrong, nearest = 0, fewest = MOST_WRONG_BITS + 1
    cdef uint64_t other
    for index in range(4):
        if first <= place + distances[index] <= count - HEADER_WORDS:
            other = header_at(words + place + distances[index])
            wrong = count_ones(header_at(words + place) ^ other)
            if wrong < fewest and other:  # idle zeros are near to any header with few ones
                nearest, fewest = distances[index], wrong
    return nearest


cdef inline bint opens_packet(const uint16_t *words, int64_t count) noexcept nogil:
    if count < 2 * HEADER_WORDS:
        return False
    cdef uint64_t header = header_at(words)
    cdef bint is_twice = header == header_at(words + 3) or count > 2 * HEADER_WORDS and header == header_at(words + 4)
    return is_twice and header_passes(header)


def find_shares(const uint16_t[::1] words not None, int64_t first, int trios, bint final, Share[::1] shares not None):
    """Looks from word `first` on, with those before it as the place of a damaged first copy.

    Returns the number of shares, where the last one ended, and where to go on looking.
    """
    cdef int64_t count = words.shape[0], place = first, found = 0, free = 0, start, body, end, stop
    cdef int64_t last = count - HEADER_WORDS - (0 if final else REACH)
    cdef int distance
    cdef Share *share
    if not 0 <= first <= count or trios < 1 or shares.shape[0] <= count // (2 * HEADER_WORDS):
        raise ValueError("the words or the shares do not fit")
    with nogil:
        while place <= last:
            distance = 0
            if header_at(&words[place]) and header_passes(header_at(&words[place])):
                distance = copy_distance(&words[0], place, free, count)
            if not distance:
                place += 1
                continue
            start, body = place + min(distance, 0), place + max(distance, 0) + HEADER_WORDS
            stop = body + body_words(header_at(&words[place]), trios)
            if stop + HEADER_WORDS + REACH > count and not final:
                break
            # A packet that ends early must not swallow the next one.
            end = body
            while end < min(stop, count) and not opens_packet(&words[end], count - end):
                end += 1
            share = &shares[found]
            memset(share, 0, sizeof(Share))
            share.start, share.body, share.end, share.slots = start, body, end, body - start
            share.offset, share.words = body, end - body
            share.flags = AT_EDGE if end == count and end < stop else 0
            choose_header(share, header_at(&words[start]), header_at(&words[body - HEADER_WORDS]))
            found, place, free = found + 1, end, end
    return found, free, place
