"""Rejects mains hum and all its harmonics, at either of two frequencies, and only as far as there is any.

Hum repeats and EMG does not, so y = (x - g x') / sqrt(1 + g^2), with x' the signal one mains period ago, removes hum at
g = 1 and keeps the EMG's power at every g. Unlike a bank of notches it does not ring, and its nulls are wide. It does
blur the EMG, so g falls to 0 as the signal rises clear of the hum, which is measured whenever the muscle rests.
"""

from libc.string cimport memset

from cext.fir cimport Fir
from cext.kernel cimport Kernel, fill, numbers
from cext.lanes cimport (
    LANES, MAX_CHANNELS, TINY, above, add, clip, div, every, follow, lanes, least, load, mad, mask, most, mul, only,
    root, store, sub, times, where,
)

cdef struct Powers:  # of the signal, and of what is left of it after each frequency's comb
    float signal[LANES]
    float first[LANES]
    float second[LANES]

cdef struct Group:
    Powers fast, medium, slow
    float hum[LANES]  # an upper bound on its power
    float leaning[LANES]  # above 0 if the first frequency was the last one seen clearly

cdef extern from *:
    """
    #define MAINS_CLEAR 0.2f     /* a comb that leaves less than this share of the power has clearly found hum */
    #define MAINS_FAINT 0.12f    /* the share that a comb must remove over a second to find hum under EMG */
    #define MAINS_FULL_AT 8.0f   /* g is 1 until the signal has this many times the hum's power */
    #define MAINS_LEAK 0.03f     /* what a comb may leave of pure hum that is 0.5 % off its frequency */
    """
    const float CLEAR "MAINS_CLEAR", FAINT "MAINS_FAINT", FULL_AT "MAINS_FULL_AT", LEAK "MAINS_LEAK"


cdef inline lanes left_over(lanes now, lanes before) noexcept nogil:
    cdef lanes difference = sub(now, before)
    return mad(times(difference, 0.5), difference, every(TINY * TINY))


cdef class Mains(Kernel):
    """`periods` are two FIR filters that each delay by one mains period. What leaks through a comb is turned down to
    `noise`, each channel's RMS at rest. The output is zero for the first `settle_samples`."""

    def __init__(self, int channels, double rate_hz, periods, noise):
        Kernel.__init__(self, channels)
        numbers(rate_hz, (), "rate_hz", 400, 1e5)
        if len(periods) != 2:
            raise ValueError("there must be two mains periods")
        self.first, self.second = Fir(channels, periods[0]), Fir(channels, periods[1])
        fill(self.noise_power, numbers(noise, (channels,), "noise", 0, 1e3) ** 2, channels, "noise", 0, 1e6)
        self.fast, self.medium, self.slow = 1 / (0.003 * rate_hz), 1 / (0.025 * rate_hz), 1 / rate_hz
        self.filled = max(self.first.length, self.second.length)
        self.settle_samples = self.filled + round(0.025 * rate_hz)
        self.reserve_state(self.width // LANES * sizeof(Group) // sizeof(float))

    cdef void tick(self, const float* x, float* y) noexcept nogil:
        cdef float first[MAX_CHANNELS]
        cdef float second[MAX_CHANNELS]
        self.first.tick(x, first)
        self.second.tick(x, second)
        cdef bint starting = self.age < self.settle_samples
        cdef float rate = self.medium
        if starting:
            self.age += 1
            if self.age <= self.filled:
                memset(y, 0, self.width * sizeof(float))
                return
            rate = <float>1 / (self.age - self.filled)  # a plain mean, until there is enough for a running one

        cdef Group* s = <Group*>self.state
        cdef lanes fast = every(self.fast), medium = every(rate), slow = every(self.slow), one = every(1)
        cdef lanes now, square, a, b, signal, left, signal_slow, a_slow, b_slow, recent, hum, leaning, g, kept
        cdef mask clear
        cdef int c
        for c in range(0, self.width, 4):
            now = load(x + c)
            square = mad(now, now, every(TINY * TINY))
            a, b = left_over(now, load(first + c)), left_over(now, load(second + c))
            recent = least(follow(s.fast.first, a, fast), follow(s.fast.second, b, fast))
            signal_slow = follow(s.slow.signal, square, slow)
            a_slow, b_slow = follow(s.slow.first, a, slow), follow(s.slow.second, b, slow)
            signal = follow(s.medium.signal, square, medium)
            a, b = follow(s.medium.first, a, medium), follow(s.medium.second, b, medium)
            left = least(a, b)
            clear = above(times(signal, CLEAR), left)

            hum = most(load(s.hum), sub(times(signal_slow, 1 - FAINT), least(a_slow, b_slow)))
            hum = signal if starting else where(clear, signal, least(hum, signal))
            store(s.hum, hum)
            leaning = where(clear, where(above(b, a), every(FAINT), every(-FAINT)), load(s.leaning))
            store(s.leaning, leaning)
            leaning = where(clear, leaning, mad(leaning, signal_slow, sub(b_slow, a_slow)))

            g = least(div(times(hum, FULL_AT), signal), one)
            kept = clip(sub(div(left, times(signal, LEAK)), one), 0, 1)
            kept = most(kept, div(least(load(self.noise_power + c), left), left))
            now = sub(now, mul(g, where(above(leaning, every(0)), load(first + c), load(second + c))))
            store(y + c, every(0) if starting else mul(now, root(div(kept, add(one, mul(g, g))))))
            store(self.aperiodic + c, only(above(recent, times(signal, 3 * LEAK)), recent))
            s += 1

    cdef void restart(self) noexcept nogil:
        Kernel.restart(self)
        self.first.restart()
        self.second.restart()
        self.age = 0
        memset(self.aperiodic, 0, sizeof(self.aperiodic))
