"""Joins the trios' shares into CSI-2 packets. Word k of the payload, the CRC and the filler is on trio k mod N."""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from cphy cimport AT_EDGE, BAD_SYMBOLS, MISSING, UNREADABLE, WORD_SYMBOLS, Share, body_words
from csi2 cimport (BAD_CRC, CUT, GOOD, NO_SYNC, TRUNCATED, UNCORRECTABLE, Packet, crc_passes, describe, prepare_crc,
                   prepare_ecc, syndrome_of)

import numpy as np


cpdef enum:
    MOST_TRIOS = 3

prepare_crc()
prepare_ecc()


cdef inline void describe_header(Packet *packet, uint64_t header) noexcept nogil:
    """The packet layer knows a header in its D-PHY form, so it is given that, with an ECC made to suit."""
    cdef uint32_t short_form = header >> 8 & 0xFFFFFF | (header & 3) << 30
    short_form |= syndrome_of(short_form) << 24
    describe(packet, short_form, short_form)
    packet.vc = (header & 7) << 2 | header >> 14 & 3


cdef class TrioMerger:
    """Shares belong together if their payloads begin at about the same time. Their places are ticks by now."""

    cdef int trios
    cdef int64_t last_end
    cdef bint is_first
    cdef const Share *members[MOST_TRIOS]
    cdef const uint16_t *words[MOST_TRIOS]

    def __init__(self, int trios):
        if not 1 <= trios <= MOST_TRIOS:
            raise ValueError("wrong number of trios")
        self.trios, self.last_end, self.is_first = trios, -1, True

    def feed(self, shares, words, horizons, bint final, Packet[::1] packets not None):
        """For each trio: its waiting shares, their words, and the tick before which no further payload can begin.

        Returns the number of packets, their data, each one's flags on each trio, and how many shares were used.
        """
        cdef const Share[::1] own
        cdef const uint16_t[::1] own_words
        cdef const Share *queues[MOST_TRIOS]
        cdef int64_t[MOST_TRIOS] counts, used, limits
        cdef int64_t index, total = 0, room = 0, found = 0, filled = 0, reach
        cdef int trio, earliest
        cdef const Share *head
        if not len(shares) == len(words) == len(horizons) == self.trios:
            raise ValueError("each trio needs shares, words and a horizon")
        for trio in range(self.trios):
            own, own_words, limits[trio] = shares[trio], words[trio], INT64_MAX if final else horizons[trio]
            counts[trio], used[trio] = own.shape[0], 0
            queues[trio] = &own[0] if own.shape[0] else NULL
            self.words[trio] = &own_words[0] if own_words.shape[0] else NULL
            for index in range(own.shape[0]):
                if not 0 <= own[index].offset <= own_words.shape[0] - <int64_t>own[index].words:
                    raise ValueError("a share lies outside its words")
                room += own[index].words
            total += own.shape[0]
        if packets.shape[0] < total:
            raise ValueError("the packets have no room")
        # One trio's share decides a packet's size, if the others are missing.
        data_array, flags_array = np.empty(self.trios * room + 1, np.uint16), np.zeros((total, self.trios), np.uint16)
        cdef uint16_t[::1] data = data_array
        cdef uint16_t[:, ::1] flags = flags_array
        with nogil:
            while True:
                earliest = -1
                for trio in range(self.trios):
                    if used[trio] < counts[trio]:
                        if earliest < 0 or queues[trio][used[trio]].body < queues[earliest][used[earliest]].body:
                            earliest = trio
                if earliest < 0:
                    break
                head = &queues[earliest][used[earliest]]
                if head.flags & MISSING:  # all that is known of its pace is the post's first word
                    reach = head.body + 4 * (head.end - head.body)
                else:
                    reach = head.body + (head.body - head.start) * 3 // 5
                for trio in range(self.trios):
                    self.members[trio] = NULL
                    if used[trio] == counts[trio]:
                        earliest = earliest if limits[trio] > reach else -1
                    elif queues[trio][used[trio]].body <= reach:
                        self.members[trio] = &queues[trio][used[trio]]
                if earliest < 0:
                    break
                for trio in range(self.trios):
                    used[trio] += self.members[trio] != NULL
                if head.flags & MISSING and head.body <= self.last_end:
                    continue  # the end of a packet that the other trios have told of
                filled += self.join(&packets[found], &flags[found, 0], &data[0], filled)
                self.last_end, self.is_first = packets[found].end + (reach - head.body), False
                found += 1
        used_shares = [used[trio] for trio in range(self.trios)]
        return found, data_array[:filled].view(np.uint8), flags_array[:found], used_shares

    cdef int64_t join(self, Packet *packet, uint16_t *flags, uint16_t *data, int64_t filled) noexcept nogil:
        """Returns the number of words written."""
        cdef const Share *share
        cdef const Share *leader = NULL
        cdef int trio, trios = self.trios, every = 0
        cdef int64_t index, longest = 0, shortest = INT64_MAX, count, needed
        cdef uint16_t *target = data + filled
        cdef const uint16_t *source
        memset(packet, 0, sizeof(Packet))
        packet.start, packet.offset = INT64_MAX, 2 * filled
        for trio in range(trios):
            share = self.members[trio]
            flags[trio] = share.flags if share else MISSING
            if share and (not leader or share.flags & (MISSING | UNREADABLE) < leader.flags & (MISSING | UNREADABLE)):
                leader = share
            if not flags[trio] & MISSING:
                packet.start, packet.end = min(packet.start, share.start), max(packet.end, share.end)
                longest, shortest = max(longest, share.words), min(shortest, share.words)
            every |= flags[trio]
        describe_header(packet, leader.header)
        if leader.flags & MISSING:
            packet.start, packet.end, longest = leader.start, leader.end, leader.symbols // WORD_SYMBOLS
        if leader.flags & UNREADABLE:
            packet.status, packet.length = NO_SYNC if leader.flags & MISSING else UNCORRECTABLE, 2 * trios * longest + 1
            return 0
        needed = body_words(leader.header, trios)
        count = min(needed, longest)
        for trio in range(trios):
            share = self.members[trio]
            index = min(count, share.words) if share else 0
            source = self.words[trio] + (share.offset if share else 0)
            if trios == 1 and index:
                memcpy(target, source, 2 * index)
            else:
                spread(source, index, count, trios, target + trio)
        if needed and shortest < needed:
            packet.status, packet.length = TRUNCATED, min(2 * trios * count, packet.word_count)
        elif needed:
            packet.status = GOOD if crc_passes(packet, <uint8_t *>target) else BAD_CRC
        # At the capture's edges a trio that runs a little ahead or behind may have too little of the packet.
        cdef bint is_cut = every & AT_EDGE and packet.status == TRUNCATED
        is_cut = is_cut or every & MISSING and (every & AT_EDGE or self.is_first)
        if is_cut and packet.status != GOOD:
            packet.status = CUT
        for trio in range(trios):
            if is_cut or every & AT_EDGE and self.is_first:
                flags[trio] = 0
            elif packet.status == GOOD:
                flags[trio] &= ~BAD_SYMBOLS
        return trios * count


cdef inline void spread(const uint16_t *source, int64_t have, int64_t count, int step, uint16_t *target) noexcept nogil:
    cdef int64_t index
    for index in range(have):
        target[index * step] = source[index]
    for index in range(have, count):
        target[index * step] = 0
