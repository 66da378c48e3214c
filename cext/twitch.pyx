"""The twitch filter wn^2 / (s^2 + 2 zeta wn s + wn^2), exact for an input that is held over each sample."""

from cext.kernel cimport Kernel, numbers
from cext.lanes cimport TINY, add, every, lanes, load, store, sub, times

import numpy as np


cdef class Twitch(Kernel):
    """Its poles lie so close to 1 that a biquad in single precision would miss the gain by percents. This form holds
    the output and its slope, and adds small changes to them: the gain at rest is 1 however the coefficients round."""

    def __init__(self, int channels, double rate_hz, double natural_hz, double damping):
        Kernel.__init__(self, channels)
        numbers(rate_hz, (), "rate_hz", 1, 1e5)
        numbers(natural_hz, (), "natural_hz", 0.05, rate_hz / 10)
        numbers(damping, (), "damping", 0.05, 20)
        cdef int i, j
        turn = 2 * np.pi * natural_hz / rate_hz
        # exp(A T) - I by a series and doubling, which needs no cases for damping below, at and above 1.
        small = np.array([[0, 1], [-1, -2 * damping]]) * turn / 2**20
        change = small + small @ small / 2
        for _ in range(20):
            change = 2 * change + change @ change
        for i in range(2):
            for j in range(2):
                self.change[i][j] = change[i, j]
        self.settle_samples = round(max(4 * damping, 3) / turn)
        self.reserve_state(2 * self.width)

    cdef void tick(self, const float* x, float* y) noexcept nogil:
        cdef float* outputs = self.state
        cdef float* slopes = outputs + self.width
        cdef float a = self.change[0][0], b = self.change[0][1], d = self.change[1][0], e = self.change[1][1]
        cdef lanes output, slope, excess
        cdef int c
        for c in range(0, self.width, 4):
            output, slope = load(outputs + c), load(slopes + c)
            excess = sub(output, add(load(x + c), every(TINY)))
            output = add(output, add(times(excess, a), times(slope, b)))
            store(slopes + c, add(add(times(excess, d), every(TINY * TINY)), add(slope, times(slope, e))))
            store(outputs + c, output)
            store(y + c, output)
