"""I2C level changes to conditions, bytes and acknowledges, following NXP UM10204, section 3.1."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

import numpy as np

cpdef enum Kind:
    START
    REPEATED_START
    STOP
    ACK
    NACK
    ADDRESS_READ
    ADDRESS_WRITE
    DATA_READ
    DATA_WRITE

cdef enum:
    SCL = 1
    SDA = 2

cdef packed struct Event:
    int64_t start
    int64_t end
    int64_t edges[8]
    uint8_t kind
    uint8_t value

EVENT = np.dtype([("start", "i8"), ("end", "i8"), ("edges", "i8", 8), ("kind", "u1"), ("value", "u1")])


cdef class I2cParser:
    """Levels hold SCL in bit 0 and SDA in bit 1.

    A byte's event has the tick of each bit's clock edge. A condition's value is the number of bits of an
    unfinished byte that it threw away.
    """

    cdef bint primed, busy, addressed, reading
    cdef uint32_t previous
    cdef int count
    cdef uint8_t shifted
    cdef int64_t edges[8]

    def feed(self, const int64_t[::1] ticks, const uint32_t[::1] levels):
        if ticks.shape[0] != levels.shape[0]:
            raise ValueError("there must be a tick for each level")
        result = np.zeros(ticks.shape[0], EVENT)
        cdef Event[::1] events = result
        cdef Py_ssize_t row, made = 0
        with nogil:
            for row in range(ticks.shape[0]):
                if self.primed:
                    made += self.step(ticks[row], levels[row], &events[made])
                self.previous = levels[row]
                self.primed = True
        return result[:made]

    cdef bint step(self, int64_t tick, uint32_t level, Event* event) noexcept nogil:
        cdef uint32_t changed = level ^ self.previous
        if not level & SCL:
            return False
        # A slow analyser shows SDA moving in the very sample in which SCL rises. That is a bit.
        if self.busy and changed & SCL:
            return self.take_bit(tick, (level & SDA) != 0, event)
        if not changed & SDA or (level & SDA and not self.busy):
            return False
        event.kind = STOP if level & SDA else REPEATED_START if self.busy else START
        event.start = event.end = tick
        # The clock pulse that carries a condition is no data bit.
        event.value = self.count - 1 if self.count else 0
        self.busy = not level & SDA
        self.addressed = False
        self.count = 0
        return True

    cdef bint take_bit(self, int64_t tick, bint high, Event* event) noexcept nogil:
        cdef int bit
        if self.count == 8:
            event.kind = NACK if high else ACK
            event.start = tick
            self.count = 0
        else:
            self.shifted = <uint8_t>(self.shifted << 1 | high)
            self.edges[self.count] = tick
            self.count += 1
            if self.count < 8:
                return False
            if self.addressed:
                event.kind = DATA_READ if self.reading else DATA_WRITE
            else:
                self.addressed = True
                self.reading = high
                event.kind = ADDRESS_READ if high else ADDRESS_WRITE
            event.start = self.edges[0]
            event.value = self.shifted
            for bit in range(8):
                event.edges[bit] = self.edges[bit]
        event.end = tick + self.edges[7] - self.edges[6]
        return True
