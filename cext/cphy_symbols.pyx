"""Finds the bursts in one C-PHY trio's wire states, and turns their symbols into words, seven at a time.

Data never has five 4s in a row, so those are a sync word (3444443) or the post, wherever they lie.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from cphy cimport (AT_EDGE, BAD_SYMBOLS, FIRST_SYNC_BAD, HEADER_WORDS, MISSING, POSTED,
                   SECOND_COPY_BAD, SECOND_SYNC_BAD, UNREADABLE, WORD_SYMBOLS, Share, Symbols, choose_header,
                   header_at, header_passes, symbols_at)
from cpu cimport STREAM_SLACK, lowest_one
from csi2 cimport prepare_crc


cpdef enum:
    SHORTEST_SHARE = 21  # symbols

cdef enum:
    LONGEST_RUN = 7 * 32800  # symbols after a sync word: the longest packet, on one trio
    SHORTEST_BURST = 49
    PREAMBLE_SEEN = 5  # 3s before a sync word; a header's CRC seldom ends in so many

cdef enum Ending:
    BY_SYNC
    BY_POST
    BY_PAUSE
    BY_EDGE

cdef struct Rule:  # for one pattern of 4s: the word's top bits, and the bit pairs that move down by 0, 1 or 2 places
    uint32_t kept[3]
    uint16_t base
    uint16_t is_wrong

cdef Rule RULES[128]
cdef uint32_t SPREAD[128]


cdef void add_rule(int flips, int base) noexcept:
    cdef int place, skipped = 0
    RULES[flips].base, RULES[flips].is_wrong = base, False
    for place in range(WORD_SYMBOLS):
        if flips >> place & 1:
            skipped += 1
        else:
            RULES[flips].kept[skipped] |= 3 << 2 * (place - skipped)


cdef void prepare_rules() noexcept:
    cdef int flips, first, second, base = 0xB000
    for flips in range(128):
        RULES[flips].is_wrong = True
        for first in range(WORD_SYMBOLS):
            SPREAD[flips] |= (flips >> first & 1) << 2 * first
    add_rule(0, 0)
    for first in range(WORD_SYMBOLS):
        add_rule(1 << first, 0x4000 + (first << 12))
        for second in range(first + 1, WORD_SYMBOLS if first < 5 else 0):
            add_rule(1 << first | 1 << second, base)
            base += 0x400


prepare_rules()
prepare_crc()


cdef inline uint64_t demap_group(Symbols symbols, int size, uint16_t *words) noexcept nogil:
    """Up to eight words. Not zero if any of them was no word."""
    cdef uint64_t wrong = symbols.broken << (64 - WORD_SYMBOLS * size)
    cdef const Rule *rule
    cdef uint32_t pairs
    cdef int index, first
    for index in range(size):
        first = WORD_SYMBOLS * index
        rule = &RULES[symbols.flip >> first & 127]
        pairs = SPREAD[symbols.polarity >> first & 127] + 2 * SPREAD[symbols.rotation >> first & 127]
        words[index] = rule.base | pairs & rule.kept[0] | pairs >> 2 & rule.kept[1] | pairs >> 4 & rule.kept[2]
        wrong |= rule.is_wrong
    return wrong


cdef bint demap(const uint8_t *streams, int64_t stride, int64_t place, int64_t count, uint16_t *words) noexcept nogil:
    """Whether any group was no word."""
    cdef uint64_t wrong = 0
    while count >= 8:  # a fixed size, which the compiler unrolls
        wrong |= demap_group(symbols_at(streams, stride, place), 8, words)
        place, count, words = place + 8 * WORD_SYMBOLS, count - 8, words + 8
    if count:
        wrong |= demap_group(symbols_at(streams, stride, place), count, words)
    return wrong != 0


def words_of(const uint8_t[:, ::1] streams not None, uint16_t[::1] words not None):
    """Fills `words` from the states after the first. Returns whether every group of seven was a word."""
    if streams.shape[0] != 3 or WORD_SYMBOLS * words.shape[0] >= 8 * (streams.shape[1] - STREAM_SLACK):
        raise ValueError("the streams are too short")
    return not words.shape[0] or not demap(&streams[0, 0], streams.shape[1], 1, words.shape[0], &words[0])


cdef class BurstReader:
    """Symbols are numbered as the states that they lead to. A run is the words from a sync to whatever ends them."""

    cdef int64_t scanned, run_start, held_start, last_event
    cdef bint after_preamble, second_sync_is_bad
    cdef uint64_t held_header
    cdef const uint8_t *streams
    cdef int64_t stride, base
    cdef Share *shares
    cdef uint16_t *words
    cdef int64_t share_count, word_count, share_room, word_room

    def __init__(self):
        self.scanned, self.run_start, self.held_start = 2, -1, -1

    @property
    def undecided_from(self):
        """Where the share that is being read starts, or else where the search for one has got to."""
        cdef int64_t start = self.held_start if self.held_start >= 0 else self.run_start
        return start - WORD_SYMBOLS if start >= 0 else self.scanned

    @property
    def needed_from(self):
        """A burst that turns out to have no sync word began after the last thing that was understood."""
        return max(min(self.undecided_from, max(self.last_event, self.scanned - LONGEST_RUN)) - 2 * WORD_SYMBOLS, 0)

    def feed(
        self, const uint8_t[:, ::1] streams not None, int64_t base, int64_t length, const int64_t[::1] pauses not None,
        bint final, Share[::1] shares not None, uint16_t[::1] words not None,
    ):
        """`streams` holds `length` states from number `base` on, and `pauses` the states that follow a pause.
        Returns how many shares and words were written."""
        cdef int64_t index
        if streams.shape[0] != 3 or not 0 <= length <= 8 * (streams.shape[1] - STREAM_SLACK):
            raise ValueError("the streams do not fit")
        if not 0 <= base <= self.needed_from or self.scanned > base + length + 2:
            raise ValueError("states that are still needed were dropped")
        if shares.shape[0] < length // SHORTEST_SHARE + 2 or words.shape[0] < length // 3 + 8:
            raise ValueError("the output has no room")
        for index in range(pauses.shape[0]):
            if not (pauses[index - 1] if index else base) <= pauses[index] <= base + length:
                raise ValueError("a pause lies outside the streams")
        self.streams, self.stride, self.base = &streams[0, 0], streams.shape[1], base
        self.shares, self.share_count, self.share_room = &shares[0], 0, shares.shape[0]
        self.words, self.word_count, self.word_room = &words[0], 0, words.shape[0]
        with nogil:
            for index in range(pauses.shape[0]):
                self.scan(pauses[index], True)
                self.close(pauses[index], BY_PAUSE, False)
                self.scanned, self.last_event = max(self.scanned, pauses[index]), pauses[index]
            self.scan(base + length, final)
            if final:
                self.close(base + length, BY_EDGE, False)
        return self.share_count, self.word_count

    cdef inline Symbols at(self, int64_t place) noexcept nogil:
        return symbols_at(self.streams, self.stride, place - self.base)

    cdef void scan(self, int64_t stop, bint is_closed) noexcept nogil:
        """Five 4s are judged by the two symbols after them, so they wait for those unless no more can come."""
        cdef int64_t last = stop - (5 if is_closed else WORD_SYMBOLS), size, place = self.scanned
        cdef uint64_t flips, fives
        while place <= last:
            size = min(last + 1 - place, 52)
            if self.run_start >= 0:
                size = min(size, self.run_start + LONGEST_RUN - place)
            flips = self.at(place).flip
            fives = flips & flips >> 1
            fives = fives & fives >> 2 & flips >> 4 & ((<uint64_t>1 << size) - 1)
            if fives:
                place = self.judge(place + lowest_one(fives), stop)
                continue
            place += size
            if self.run_start >= 0 and place == self.run_start + LONGEST_RUN:
                self.close(place, BY_PAUSE, False)
        self.scanned = place

    cdef int64_t judge(self, int64_t place, int64_t stop) noexcept nogil:
        """Five 4s start here. Returns where to go on looking."""
        cdef int before = min(place - 1, PREAMBLE_SEEN + 1)
        cdef Symbols near = self.at(place - before)
        cdef uint64_t known = (<uint64_t>1 << min(before + stop - place, 56)) - 1
        cdef uint64_t threes = near.rotation & near.polarity & ~near.broken & known, flips = near.flip & known
        cdef bint is_exact = threes >> (before - 1) & 0x41 == 0x41
        cdef bint is_post = flips >> before & 0x7F == 0x7F
        cdef bint is_due = self.held_start < 0 <= self.run_start == place - 1 - HEADER_WORDS * WORD_SYMBOLS
        cdef bint has_preamble = before > PREAMBLE_SEEN and threes & 0x3F == 0x3F
        cdef Share *share
        if is_exact or is_due and not is_post and not flips >> (before - 1) & 1 and place + 6 <= stop:
            self.close(place - 1, BY_SYNC, has_preamble)
            self.run_start, self.after_preamble, self.second_sync_is_bad = place + 6, has_preamble, not is_exact
            return place + 6
        if self.run_start >= 0:
            self.close(place, BY_POST, False)
        elif is_post and self.last_event and place - self.last_event >= SHORTEST_BURST:
            share = self.new_share(max(self.last_event, place - LONGEST_RUN), place, place + WORD_SYMBOLS)
            if share:
                share.flags, share.slots = MISSING | UNREADABLE, 0
        self.last_event = place + 5
        return place + 5

    cdef Share *new_share(self, int64_t start, int64_t body, int64_t end) noexcept nogil:
        if self.share_count == self.share_room:
            return NULL
        cdef Share *share = &self.shares[self.share_count]
        memset(share, 0, sizeof(Share))
        share.start, share.body, share.end, share.symbols = start, body, end, end - start
        share.offset, share.slots = self.word_count, (body - start + 3) // WORD_SYMBOLS
        self.share_count += 1
        return share

    cdef void close(self, int64_t end, Ending ending, bint before_preamble) noexcept nogil:
        """Ends the open run, if there is one. A run that is only the first header is held for the second."""
        cdef int64_t start = self.run_start, held = self.held_start
        if start < 0:
            return
        # A word that ends in a 4 seems to start the post early.
        cdef int64_t symbols = max(end - start, 0), count = (symbols + 3 * (ending <= BY_POST)) // WORD_SYMBOLS
        cdef uint16_t[7] head = [0, 0, 0, 0, 0, 0, 0]
        cdef uint64_t first, second
        cdef int flags = 0, skipped = HEADER_WORDS
        demap(self.streams, self.stride, start - self.base, min(count, 7), head)
        first = second = header_at(head)
        self.run_start, self.held_start, self.last_event = -1, -1, end
        if held < 0 and ending == BY_SYNC and 2 <= count <= 4:
            if not before_preamble or symbols == HEADER_WORDS * WORD_SYMBOLS and header_passes(first):
                self.held_start, self.held_header = start, first
                return
        if held >= 0:
            first, flags = self.held_header, SECOND_SYNC_BAD * self.second_sync_is_bad
        elif self.after_preamble or header_passes(header_at(head + 4)):
            second, flags, skipped = header_at(head + 4), SECOND_SYNC_BAD, 7
        else:
            flags = FIRST_SYNC_BAD | (AT_EDGE if start < 2 * SHORTEST_BURST else 0)
        if not (header_passes(first) or header_passes(second)):
            # Noise, a programmable preamble or a damaged post can imitate one sync word.
            if ending == BY_EDGE or held < 0 and not (self.after_preamble and count >= 7):
                return
        cdef int64_t words = max(count - skipped, 0), body = start + WORD_SYMBOLS * min(count, skipped)
        cdef int64_t last = start + WORD_SYMBOLS * count
        cdef Share *share = NULL
        if self.word_count + words <= self.word_room:
            share = self.new_share((held if held >= 0 else start) - WORD_SYMBOLS, body, last)
        if not share:
            return
        share.words, share.flags = words, flags
        choose_header(share, first, second)
        if ending == BY_EDGE:
            share.flags |= AT_EDGE
            share.flags &= ~(SECOND_COPY_BAD | SECOND_SYNC_BAD) if count < skipped else ~0
        if demap(self.streams, self.stride, body - self.base, words, self.words + self.word_count):
            share.flags |= BAD_SYMBOLS
        if ending == BY_POST:
            share.flags |= POSTED | (BAD_SYMBOLS if 0 < symbols % WORD_SYMBOLS < 6 else 0)
        self.word_count += words
