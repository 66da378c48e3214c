from cext.fir cimport Fir
from cext.kernel cimport Kernel
from cext.lanes cimport MAX_CHANNELS


cdef class Hum(Kernel):
    cdef Fir signal_delay, template_delay
    cdef float* tap_curves  # for each tap, its parabola in `detuning`
    cdef float detuning  # from -1 at the first of the three filters to 1 at the last
    cdef float fast, medium, lasting, slow, tracking
    cdef int age, settle_samples
    cdef float template_now[MAX_CHANNELS]

    cdef void tune(self) noexcept nogil
    cdef void learn(self, const float* errors, float* y, float* aperiodic) noexcept nogil


cdef class Mains(Kernel):
    cdef Hum first, second
    cdef readonly int settle_samples
    cdef float aperiodic[MAX_CHANNELS]  # the power of the last few milliseconds, or 0 if hum explains it
