# The rows in which something happened, with an index for counting them. Part of edges.pyx.

@cython.final
cdef class Marks:
    """A set of rows as one bit a row, which can say where its nth row is and how many come before a row."""

    cdef readonly int64_t total, row_count
    cdef const uint64_t[::1] words
    cdef int64_t[::1] before_block

    def __init__(self, const uint64_t[::1] words not None, int64_t row_count):
        if row_count < 1 or words.shape[0] != (row_count + 63) // 64:
            raise ValueError("marks do not fit the rows")
        if row_count % 64 and words[words.shape[0] - 1] >> (row_count % 64):
            raise ValueError("marks past the last row")
        self.words, self.row_count = words, row_count
        self.before_block = np.empty((words.shape[0] + MARK_BLOCK_WORDS - 1) // MARK_BLOCK_WORDS, np.int64)
        with nogil:
            self.total = count_marked(&words[0], words.shape[0], &self.before_block[0])

    @property
    def plane(self):
        return np.asarray(self.words)

    @staticmethod
    def every(int64_t row_count):
        words = np.full((row_count + 63) // 64, ALL_ONES, np.uint64)
        words[row_count // 64:] = (<uint64_t>1 << (row_count % 64)) - 1
        return Marks(words, row_count)

    cdef inline int64_t next_word(self, int64_t word) noexcept nogil:
        """The first word from this one on that has a mark, or the number of words."""
        cdef int64_t block, blocks = self.before_block.shape[0]
        while word < self.words.shape[0] and not self.words[word]:
            word += 1
            if word % MARK_BLOCK_WORDS == 0:
                block = word // MARK_BLOCK_WORDS
                while block + 1 < blocks and self.before_block[block + 1] == self.before_block[block]:
                    block += 1
                word = block * MARK_BLOCK_WORDS
        return word

    def rows(self, int64_t most=-1):
        """The first `most` marked rows, or all of them."""
        return self.ticks(0, None, most)

    def ticks(self, int64_t start, const int64_t[:] row_ticks, int64_t most=-1):
        """Their ticks. With no `row_ticks` the rows count up from `start`."""
        cdef int64_t count = self.total if most < 0 else min(most, self.total), done = 0, word = 0, row
        cdef bint is_even = row_ticks is None
        cdef uint64_t bits
        if not is_even and row_ticks.shape[0] != self.row_count:
            raise ValueError("each row needs a tick")
        result = np.empty(count, np.int64)
        cdef int64_t[::1] ticks = result
        with nogil:
            while done < count:
                word = self.next_word(word)
                bits = self.words[word]
                while bits and done < count:
                    row = 64 * word + lowest_one(bits)
                    ticks[done] = start + row if is_even else row_ticks[row]
                    bits &= bits - 1
                    done += 1
                word += 1
        return result

    def select(self, const int64_t[::1] ordinals not None):
        """The row of each nth mark."""
        cdef int64_t index, ordinal, block = 0, size, blocks = self.before_block.shape[0]
        for index in range(ordinals.shape[0]):
            if not 0 <= ordinals[index] < self.total:
                raise IndexError("no such mark")
        result = np.array(ordinals, np.int64)
        cdef int64_t[::1] rows = result
        with nogil:
            for index in range(ordinals.shape[0] if self.total < self.row_count else 0):
                ordinal, size = ordinals[index], 1
                if self.before_block[block] > ordinal:
                    block = 0
                while block + size < blocks and self.before_block[block + size] <= ordinal:
                    size *= 2  # marks are mostly asked for in order, so the search starts near the last one
                while size := size // 2:
                    block += size if block + size < blocks and self.before_block[block + size] <= ordinal else 0
                rows[index] = block
                PREFETCH(&self.words[block * MARK_BLOCK_WORDS])
            for index in range(ordinals.shape[0] if self.total < self.row_count else 0):
                block = rows[index]
                rows[index] = 64 * MARK_BLOCK_WORDS * block + nth_mark(
                    &self.words[block * MARK_BLOCK_WORDS], ordinals[index] - self.before_block[block]
                )
        return result

    def rank(self, const int64_t[::1] rows not None):
        """For each row, the number of marks before it."""
        cdef int64_t index, row, word, count
        result = np.empty(rows.shape[0], np.int64)
        cdef int64_t[::1] counts = result
        with nogil:
            for index in range(rows.shape[0]):
                row = max(rows[index], 0)
                if row >= self.row_count:
                    counts[index] = self.total
                    continue
                count = self.before_block[row // 64 // MARK_BLOCK_WORDS]
                for word in range(row // 64 // MARK_BLOCK_WORDS * MARK_BLOCK_WORDS, row // 64):
                    count += count_ones(self.words[word])
                counts[index] = count + count_ones(self.words[row // 64] & ((<uint64_t>1 << row % 64) - 1))
        return result
