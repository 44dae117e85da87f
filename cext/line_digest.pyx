"""Sums up a run of lines in one pass, so that the usual frame needs no array work in Python."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

from lines cimport FRAME_START, LOST, PICTURE, SIDE, Line


cdef class Digest:
    """`vc`, and the picture lines' `type` and `length`, are -1 where they differ."""

    cdef readonly int64_t pictures, sides, lost, bytes, load
    cdef readonly int vc, type, length
    cdef readonly bint any_bad, any_field, any_number

    def __init__(self, lines, int64_t least_load=0):
        """`load` is the sum of the lines' bytes, counting each as at least `least_load`."""
        cdef Py_buffer view  # a typed memoryview would spend longer on checking the fields than this does on a frame
        PyObject_GetBuffer(lines, &view, PyBUF_STRIDES)
        try:
            if view.ndim != 1 or view.itemsize != sizeof(Line):
                raise ValueError("these are not lines")
            self.add(<const char *>view.buf, view.shape[0], view.strides[0], least_load)
        finally:
            PyBuffer_Release(&view)

    cdef void add(self, const char *lines, Py_ssize_t count, Py_ssize_t stride, int64_t least_load) noexcept:
        cdef Py_ssize_t index
        cdef Line line
        cdef int64_t length
        for index in range(count):
            line = (<const Line *>(lines + index * stride))[0]
            length = 0 if line.kind == LOST else line.length
            self.vc = line.vc if index == 0 or line.vc == self.vc else -1
            self.bytes += length
            self.load += max(length, least_load)
            self.sides += line.kind == SIDE
            self.lost += line.kind == LOST
            if line.kind == PICTURE:
                self.type = line.type if not self.pictures or line.type == self.type else -1
                self.length = line.length if not self.pictures or line.length == self.length else -1
                self.any_bad |= line.bad
                self.any_field |= line.field
                self.any_number |= line.number != 0
                self.pictures += 1


def frame_markers(const Line[:] lines not None):
    """For each marker: its place, kind, virtual channel, first and last tick, and number."""
    cdef Py_ssize_t index
    return [
        (index, lines[index].kind, lines[index].vc, lines[index].start, lines[index].end, lines[index].number)
        for index in range(lines.shape[0])
        if lines[index].kind >= FRAME_START
    ]
