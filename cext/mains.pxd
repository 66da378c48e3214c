from cext.fir cimport Fir
from cext.kernel cimport Kernel
from cext.lanes cimport MAX_CHANNELS


cdef class Mains(Kernel):
    cdef Fir first, second
    cdef float fast, medium, slow
    cdef int age, filled
    cdef readonly int settle_samples
    cdef float noise_power[MAX_CHANNELS]
    cdef float aperiodic[MAX_CHANNELS]  # the power of the last few milliseconds that mains does not explain
