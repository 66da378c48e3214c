"""Finds a torque that swings deeply, evenly, and faster than people move on purpose."""

cimport cython
from libc.math cimport fabs, isfinite
from libc.stdlib cimport abs


cdef enum:
    CYCLES = 8

cdef double SLOWEST_HZ = 3.5  # people track up to 3 Hz
cdef double FASTEST_HZ = 15
cdef double SMOOTHING_S = 0.02
cdef double LEAST_OF_LIMIT = 0.08  # a swing counts if it is this share of the torque limit,
cdef double LEAST_OF_PEAK = 0.25  # and this share of the torque at its larger end
cdef double UNEVENNESS = 0.25  # of one period against the last; an estimate's own noise is far less even


@cython.final
cdef class Oscillation:
    def __init__(self, double rate_hz):
        self.rate_hz = rate_hz

    cpdef bint watch(self, double wanted_nm, double max_torque_nm) noexcept nogil:
        """Once a sample. What lies beyond the limit never reaches the motor, and is left out."""
        cdef double swing_nm
        if isfinite(wanted_nm):
            wanted_nm = min(max(wanted_nm, -max_torque_nm), max_torque_nm)
            self.smooth_nm += (wanted_nm - self.smooth_nm) / (1 + SMOOTHING_S * self.rate_hz) + 1e-20  # no denormal
        swing_nm = self.smooth_nm - self.extreme_nm if self.falling else self.extreme_nm - self.smooth_nm
        if swing_nm < 0:
            self.extreme_nm = self.smooth_nm
        elif swing_nm > max(
            LEAST_OF_LIMIT * max_torque_nm, LEAST_OF_PEAK * max(fabs(self.extreme_nm), fabs(self.smooth_nm))
        ):
            self.falling = not self.falling
            self.extreme_nm = self.smooth_nm
            if not self.falling:
                self.count_cycle()

        if self.since_cycle < 2 * self.rate_hz / SLOWEST_HZ:
            self.since_cycle += 1
        else:
            self.cycles = 0
        self.oscillating = self.cycles == CYCLES
        return self.oscillating

    cdef void count_cycle(self) noexcept nogil:
        """An odd cycle sets the count back, so that one does not hide an oscillation and many never add up to one."""
        cdef int period = self.since_cycle
        cdef bint even = abs(period - self.last_period) <= UNEVENNESS * period
        if even and self.rate_hz / FASTEST_HZ <= period <= self.rate_hz / SLOWEST_HZ:
            self.cycles = min(self.cycles + 1, CYCLES)
        else:
            self.cycles = max(self.cycles - 2, 0)
        self.last_period, self.since_cycle = period, 0
