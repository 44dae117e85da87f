"""Pairs start and end codes into lines, across lanes that are skewed and may each miss a code."""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t

import numpy as np


cdef enum:
    MOST_LANES = 16

cpdef enum Meaning:  # what a code says, as flags
    START = 1
    END = 2  # a code with neither flag is unknown, and is taken as whichever is due
    BLANK = 4
    FIRST = 8  # of a frame
    LAST = 16
    SECOND_FIELD = 32


cdef class LinePairer:
    cdef int lanes
    cdef int64_t open_line[2][MOST_LANES][3]  # by start or end, and lane: position, meaning, tick
    cdef int starts_seen, ends_seen

    def __init__(self, int lanes):
        if not 1 <= lanes <= MOST_LANES:
            raise ValueError("wrong number of lanes")
        self.lanes = lanes
        self.clear()

    def open_start(self, int lane):
        """Where this lane's part of the unfinished line starts, or -1."""
        if not 0 <= lane < self.lanes:
            raise IndexError("no such lane")
        return self.start_of(lane)

    cdef inline int64_t start_of(self, int lane) noexcept nogil:
        return self.open_line[0][lane][0] if self.open_line[0][lane][0] >= 0 else self.open_line[1][lane][0]

    def feed(
        self,
        const uint8_t[::1] lanes not None,
        const int64_t[::1] positions not None,
        const uint8_t[::1] meanings not None,
        const int64_t[::1] ticks not None,
        bint flush,
        int64_t reach=INT64_MAX,
    ):
        """Takes codes in time order. Returns [line, start or end, lane, position or meaning or tick]; the
        position of a missing code is -1. A code more than `reach` after a line's start is no part of it."""
        cdef int64_t index, count = 0
        cdef int lane, side
        if not lanes.shape[0] == positions.shape[0] == meanings.shape[0] == ticks.shape[0]:
            raise ValueError("each code needs a lane, a position, a meaning and a tick")
        for index in range(lanes.shape[0]):
            if lanes[index] >= self.lanes or positions[index] < 0:
                raise ValueError("a code is out of range")
        result = np.empty((lanes.shape[0] + 2, 2, self.lanes, 3), np.int64)
        cdef int64_t[:, :, :, ::1] lines = result
        with nogil:
            for index in range(lanes.shape[0]):
                lane = lanes[index]
                if self.start_of(lane) >= 0 and positions[index] - self.start_of(lane) > reach:
                    count += self.close(lines, count)
                side = meanings[index] & END != 0
                if not meanings[index] & (START | END):
                    side = self.open_line[0][lane][0] >= 0 and self.open_line[1][lane][0] < 0
                if self.open_line[side][lane][0] >= 0 or side == 0 and self.ends_seen:
                    count += self.close(lines, count)
                self.open_line[side][lane][0] = positions[index]
                self.open_line[side][lane][1] = meanings[index]
                self.open_line[side][lane][2] = ticks[index]
                self.starts_seen += 1 - side
                self.ends_seen += side
                if self.ends_seen == self.lanes:
                    count += self.close(lines, count)
            if flush:
                count += self.close(lines, count)
        return result[:count]

    cdef int close(self, int64_t[:, :, :, ::1] lines, int64_t count) noexcept nogil:
        cdef int side, lane, part
        if not self.starts_seen + self.ends_seen:
            return 0
        for side in range(2):
            for lane in range(self.lanes):
                for part in range(3):
                    lines[count, side, lane, part] = self.open_line[side][lane][part]
        self.clear()
        return 1

    cdef void clear(self) noexcept nogil:
        cdef int side, lane
        self.starts_seen = self.ends_seen = 0
        for side in range(2):
            for lane in range(self.lanes):
                self.open_line[side][lane] = [-1, 0, 0]
