"""Follows one D-PHY lane through its low-power states (MIPI D-PHY v2.5, sections 6.4 to 6.8)."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

import numpy as np


cdef enum:  # a state, with Dp in bit 0 and Dn in bit 1
    LP_00 = 0
    LP_10 = 1
    LP_01 = 2
    LP_11 = 3

cdef enum Phase:
    UNKNOWN  # before the first Stop state
    STOP
    HS_REQUEST
    HIGH_SPEED
    LP_REQUEST
    LP_YIELD
    ESCAPE_REQUEST
    ESCAPE
    IGNORING  # until the next Stop state

cpdef enum Event:
    BURST_BEGINS  # at LP-00; `earlier` is when LP-01 began and `earliest` when LP-11 did, or -1
    BURST_ENDS  # at LP-11
    COMMAND  # an escape command, first bit highest; `earlier` is when the entry began
    LOW_POWER_BYTE
    WAKES  # from the ultra-low power state; `earlier` is when Mark-1 began
    ILLEGAL  # the value is the old state times 4 plus the new one
    CLOCK_SLEEPS
    STOP_ENDS  # after an escape sequence; `earlier` is when LP-11 began

cdef enum:
    ULPS_COMMAND = 0x1E
    DATA_COMMAND = 0xE1

EVENT = np.dtype(
    [("tick", np.int64), ("earlier", np.int64), ("earliest", np.int64), ("kind", np.uint8), ("value", np.uint8)]
)

cdef packed struct Record:
    int64_t tick
    int64_t earlier
    int64_t earliest
    uint8_t kind
    uint8_t value


cdef class LaneStates:
    """With Dp alone, a long low is a burst and nothing else can be told."""

    cdef bint is_clock, has_dn, asleep, after_escape
    cdef Phase phase
    cdef int state, bit_count, shifted, command
    cdef int64_t since, stop_since, entry_since
    cdef Record *out

    def __init__(self, bint is_clock, bint has_dn):
        self.is_clock, self.has_dn, self.state, self.stop_since = is_clock, has_dn, -1, -1

    def feed(self, const int64_t[::1] ticks not None, const uint32_t[::1] states not None):
        """Takes each change of state, spikes already removed."""
        if ticks.shape[0] != states.shape[0]:
            raise ValueError("each state needs a tick")
        result = np.empty(3 * ticks.shape[0] + 1, EVENT)
        cdef Record[::1] records = result
        cdef int64_t index
        cdef int state
        self.out = &records[0]
        with nogil:
            for index in range(ticks.shape[0]):
                state = states[index] & 3 if self.has_dn else LP_11 * (states[index] & 1)
                if state != self.state:
                    self.enter(state, ticks[index])
                    self.since = ticks[index] if self.state >= 0 else -1
                    self.state = state
        return result[:self.out - &records[0]]

    cdef void emit(self, Event kind, int64_t tick, int64_t earlier, int value) noexcept nogil:
        self.out.tick, self.out.earlier, self.out.earliest = tick, earlier, -1
        self.out.kind, self.out.value = kind, value
        self.out += 1

    cdef void begin_burst(self, int64_t tick, int64_t request) noexcept nogil:
        self.emit(BURST_BEGINS, tick, request, 0)
        (self.out - 1).earliest = self.stop_since
        self.phase = HIGH_SPEED

    cdef void enter(self, int state, int64_t tick) noexcept nogil:
        cdef int change = 4 * self.state + state
        if state == LP_11:
            self.stop(tick)
        elif self.phase == UNKNOWN:
            self.phase = HS_REQUEST if state == LP_01 else IGNORING
            if state == LP_00:
                self.begin_burst(-1, -1)
        elif self.phase == STOP:
            if self.after_escape:
                self.emit(STOP_ENDS, tick, self.stop_since, 0)
                self.stop_since = -1
            self.entry_since, self.phase = tick, HS_REQUEST if state == LP_01 else LP_REQUEST
            if state == LP_00:
                if self.has_dn:
                    self.emit(ILLEGAL, tick, self.since, change)
                self.begin_burst(tick, -1)
        elif self.phase == HS_REQUEST and state == LP_00:
            self.begin_burst(tick, self.since)
        elif self.phase == LP_REQUEST and state == LP_00:
            self.phase, self.asleep, self.command = ESCAPE if self.is_clock else LP_YIELD, self.is_clock, 0
            if self.is_clock:
                self.emit(CLOCK_SLEEPS, tick, self.entry_since, 0)
        elif self.phase == LP_YIELD and state == LP_01:
            self.phase = ESCAPE_REQUEST
        elif self.phase == ESCAPE_REQUEST and state == LP_00:
            self.phase, self.bit_count, self.shifted, self.command = ESCAPE, 0, 0, -1
        elif self.phase == ESCAPE and LP_00 in (state, self.state):
            if state == LP_00 and not self.asleep:
                self.take_bit(self.state == LP_10, tick)
        elif self.phase == HIGH_SPEED:
            pass  # the two pins need not rise together; what matters is whether Stop follows
        elif self.phase != IGNORING:  # a bus turnaround ends up here too: CSI-2 has none
            self.emit(ILLEGAL, tick, self.since, change)
            self.phase = IGNORING
        if self.phase == HIGH_SPEED and state == LP_00 and self.state in (LP_01, LP_10):
            if self.since != self.entry_since and self.since >= 0:
                self.emit(ILLEGAL, tick, self.since, change)

    cdef void stop(self, int64_t tick) noexcept nogil:
        if self.phase == HIGH_SPEED:
            self.emit(BURST_ENDS, tick, -1, 0)
        elif self.phase == ESCAPE and self.asleep:
            self.emit(WAKES, tick, self.since if self.state == LP_10 else tick, 0)
        elif self.phase == ESCAPE and (self.state != LP_10 or self.bit_count or self.command < 0):
            self.emit(ILLEGAL, tick, self.since, 4 * self.state + LP_11)
        self.after_escape, self.asleep = self.phase == ESCAPE, False
        self.phase, self.stop_since = STOP, tick if self.state >= 0 else -1

    cdef void take_bit(self, bint bit, int64_t tick) noexcept nogil:
        self.shifted = self.shifted << 1 | bit if self.command < 0 else self.shifted | bit << self.bit_count
        self.bit_count += 1
        if self.bit_count < 8:
            return
        if self.command < 0:
            self.command, self.asleep = self.shifted, self.shifted == ULPS_COMMAND
            self.emit(COMMAND, tick, self.entry_since, self.command)
        elif self.command == DATA_COMMAND:
            self.emit(LOW_POWER_BYTE, tick, self.entry_since, self.shifted)
        self.bit_count, self.shifted, self.entry_since = 0, 0, tick
