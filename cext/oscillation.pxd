cdef class Oscillation:
    cdef readonly bint oscillating
    cdef double rate_hz, smooth_nm, extreme_nm
    cdef bint falling
    cdef int since_cycle, last_period, cycles

    cpdef bint watch(self, double wanted_nm, double max_torque_nm) noexcept nogil
    cdef void count_cycle(self) noexcept nogil
