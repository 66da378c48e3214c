from libc.stdint cimport uint32_t, uint64_t


cpdef enum Flaw:
    SOUND = 0
    LEAD_OFF = 1
    RAILED = 2
    FLAT = 3
    HUM = 4
    AMPLITUDE = 5


cdef enum:
    BLOCK = 10  # samples
    BLOCKS = 10  # make a window of whole cycles at both 50 and 60 Hz
    MAINS = 4  # cosine and sine, at each of the two


cdef struct Channel:
    double low, high, baseline, previous, anchor, passed, splice
    float scale, peak, stillness, leeway, hum_floor
    bint coarse, stopped_dead, hum_began
    float roughness, quick_roughness, effort_roughness, shift, slope, bend, power
    float block_power, block_mains[MAINS]
    float past_power[BLOCKS]
    float past_mains[BLOCKS][MAINS]
    float slow_power, slow_mains[MAINS]
    uint64_t rail_history
    int still, off, blank_left, hold_left, wary_left
    Flaw window_flaw


cdef class SignalCheck:
    cdef Channel channel[16]
    cdef float carrier[BLOCK * BLOCKS][MAINS]
    cdef int channels, phase
    cdef bint started
    cdef readonly Flaw flaw
    cdef readonly int flawed_channel
    cdef readonly uint32_t suspect  # a bit a channel

    cdef void check(self, double* sample, uint32_t lead_off) noexcept nogil
