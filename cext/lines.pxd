# The line record of pixelwire/model/lines.py.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


cdef enum:
    PICTURE
    SIDE
    LOST
    FRAME_START
    FRAME_END

cdef struct Line:
    int64_t start
    int64_t end
    int64_t offset
    int32_t length
    uint32_t signature
    int32_t number
    uint8_t kind
    uint8_t vc
    uint8_t type
    uint8_t field
    uint8_t bad
