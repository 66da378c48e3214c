from libc.stdint cimport int64_t, uint8_t, uint32_t


cdef enum:
    SPI_BYTES = 64  # in all the transfers of one call

cdef enum Outcome:
    LOST = -1
    NOT_YET = 0
    DONE = 1


cdef struct Edge:
    int64_t time_ns
    uint32_t number  # counts every edge, also those that nobody saw


cdef class Spi:
    cdef bint pending  # the last `transfer` gave NOT_YET, as only an emulator's can: call it again after `wait`

    # Chip select rises after each of the `count` transfers of `size` bytes.
    cdef Outcome transfer(self, const uint8_t* sent, uint8_t* received, int size, int count) noexcept nogil
    cdef Outcome newest_edge(self, Edge* edge, int64_t now_ns) noexcept nogil  # of the data-ready line
    cdef void wait(self, int64_t deadline_ns) noexcept nogil  # for an edge, or the end of a pending transfer
