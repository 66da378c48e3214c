from cext.kernel cimport Kernel
from cext.lanes cimport MAX_CHANNELS


cdef class Hum(Kernel):
    cdef float* taps  # oldest first, each spread over the lanes
    cdef float* tap_curves  # for each tap, its parabola in `detuning`
    cdef float* history
    cdef int length, position, age, settle_samples
    cdef float detuning  # from -1 at the first of the three filters to 1 at the last
    cdef float fast, medium, lasting, slow, tracking, slowest_steps
    cdef float aperiodic[MAX_CHANNELS]


cdef class Mains(Kernel):
    cdef Hum first, last  # the same one, if there is one frequency
    cdef float fast
    cdef unsigned int turn
    cdef readonly int settle_samples
    cdef float aperiodic[MAX_CHANNELS]  # the power of the last few samples, or 0 if hum explains it
