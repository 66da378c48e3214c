"""Rejects mains hum with all its harmonics, at one or two frequencies, and only as far as there is any.

Hum repeats and EMG does not. A template, the running mean of past mains periods, is subtracted from the signal. While
the hum dominates, the template is little more than the last period: wide nulls that follow any change at once. Under
EMG it averages many periods: narrow nulls that spare the EMG. With no sign of hum it stays empty, so nothing rings.
The period follows the hum, since neither the grid nor an ADC's clock is exact.
"""

from libc.string cimport memset

from cext.fir cimport Fir
from cext.kernel cimport Kernel, fill, numbers
from cext.lanes cimport (
    LANES, MAX_CHANNELS, TINY, above, add, clip, div, every, follow, lanes, least, load, mad, magnitude, most, mul,
    only, root, store, sub, times, total, where,
)

import numpy as np

# A "change" is the signal less its value one period ago, over the root of 2: it has the power of all but the hum.
# Hum is sought in steps, the first differences, because raw EMG is so narrow in band that it often repeats by chance.
cdef struct Group:
    float last_signal[LANES]
    float last_change[LANES]
    float last_error[LANES]
    float signal[LANES]  # from here on, powers
    float lasting_signal[LANES]
    float change[LANES]
    float signal_steps[LANES]
    float change_steps[LANES]
    float hum_steps[LANES]
    float evidence[LANES]  # of hum under EMG
    float stale[LANES]  # how much more the template leaves than the last period alone would, as a share

cdef extern from *:
    """
    #define MAINS_CLEAR 0.12f
    #define MAINS_FAINT 0.4f
    #define MAINS_FULL_AT 50.0f
    #define MAINS_SLOWEST 0.04f
    #define MAINS_LEARN 0.06f
    #define MAINS_LEAK 0.002f
    #define MAINS_RINGING 0.15f
    """
    const float CLEAR "MAINS_CLEAR"  # a signal of which less than this share changes is clearly hum
    const float FAINT "MAINS_FAINT"  # the share that must repeat, for about a second, to show hum under EMG
    const float FULL_AT "MAINS_FULL_AT"  # all the hum is removed until the signal has this many times its power
    const float SLOWEST "MAINS_SLOWEST"  # the least share of a new period in the template
    const float LEARN "MAINS_LEARN"  # that share when hum and EMG are equally large
    const float LEAK "MAINS_LEAK"  # the share that may change in pure hum, as its size and frequency wander
    const float RINGING "MAINS_RINGING"  # the share of a rise or fall in hum that may ring on in the band-pass

TRACKING_PER_S = 1.0  # of the period, while the hum dominates


cdef class Hum(Kernel):
    """The template of one mains frequency."""

    def __init__(self, int channels, double rate_hz, periods):
        Kernel.__init__(self, channels)
        rows = numbers(periods, (3, None), "periods", -2, 2)
        curves = np.array([rows[1], (rows[2] - rows[0]) / 2, (rows[2] + rows[0]) / 2 - rows[1]])
        gains = np.fft.rfft(np.vander(np.linspace(-1, 1, 9), 3, increasing=True) @ curves, 2048)
        if rows[:, 0].any() or np.abs(gains).max() * (1 - SLOWEST) > 0.998:
            raise ValueError("a mains period's filter is unstable")
        span = numbers(curves[1] @ np.arange(rows.shape[1]), (), "the span of periods", 1e-3, 1e3)
        taps = np.abs(rows).sum(axis=0)  # only to lay the filters out
        self.signal_delay, self.template_delay = Fir(channels, taps), Fir(channels, taps[1:])
        self.template_delay.taps = self.signal_delay.taps  # it is fed a sample late, so its taps are the same
        curves = curves.T[::-1][:self.signal_delay.count].ravel()
        self.tap_curves = self.reserve(curves.size)
        fill(self.tap_curves, curves, curves.size, "periods", -4, 4)
        self.fast, self.medium = 1 / (0.003 * rate_hz), 1 / (0.025 * rate_hz)
        self.lasting, self.slow = 1 / (0.2 * rate_hz), 1 / (0.8 * rate_hz)
        self.tracking = TRACKING_PER_S / rate_hz / span
        self.settle_samples = 2 * len(taps) + round(0.01 * rate_hz)  # to see the hum repeat, then to learn it
        self.reserve_state(self.width // LANES * sizeof(Group) // sizeof(float))
        self.tune()

    cdef void tune(self) noexcept nogil:
        cdef const float* curve = self.tap_curves
        cdef float* taps = self.signal_delay.taps
        cdef float at = self.detuning
        cdef int k
        for k in range(self.signal_delay.count):
            store(taps + k * LANES, every(curve[0] + at * (curve[1] + at * curve[2])))
            curve += 3

    cdef void tick(self, const float* x, float* y) noexcept nogil:
        """Subtracts the template. `learn` has to follow."""
        cdef int c
        self.template_delay.tick(self.template_now, self.template_now)
        for c in range(0, self.width, 4):
            store(y + c, sub(load(x + c), load(self.template_now + c)))

    cdef void learn(self, const float* errors, float* y, float* aperiodic) noexcept nogil:
        """`errors` is what all the templates have left. Scales `y`, and lowers `aperiodic` to this hum's value."""
        cdef float signals[MAX_CHANNELS]
        cdef float before[MAX_CHANNELS]
        cdef float* template = self.template_now
        cdef int c
        for c in range(0, self.width, 4):
            store(signals + c, add(load(errors + c), load(template + c)))
        self.signal_delay.tick(signals, before)
        self.age += self.age < 2 * self.settle_samples
        if self.age <= self.signal_delay.length:
            return

        cdef Group* s = <Group*>self.state
        cdef lanes medium = every(self.medium), one = every(1), zero = every(0), small = every(TINY * TINY)
        cdef lanes now, expected, error, change, step, error_step, change_step, slip, signal, changed, hum
        cdef lanes per_signal, per_changed, depth, share, neutral, unrest, slips = zero, trust = zero
        for c in range(0, self.width, 4):
            now, error = load(signals + c), load(errors + c)
            change = times(sub(now, load(before + c)), 0.70710678)
            step, error_step = sub(now, load(s.last_signal)), sub(error, load(s.last_error))
            change_step = sub(change, load(s.last_change))
            slip = mul(add(error, load(s.last_error)), sub(step, error_step))  # above 0 if the template runs late
            store(s.last_signal, now)
            store(s.last_error, error)
            store(s.last_change, change)
            step, change_step = mad(step, step, small), mad(change_step, change_step, small)

            # How large the hum is: as when it was last seen clearly, but never more than the whole signal.
            signal, changed = follow(s.signal_steps, step, medium), follow(s.change_steps, change_step, medium)
            hum = follow(s.evidence, sub(times(step, 1 - FAINT), change_step), every(self.slow))
            hum = where(above(times(signal, CLEAR), changed), signal, least(most(load(s.hum_steps), hum), signal))
            store(s.hum_steps, hum)

            # Two templates stay stable while their shares sum to less than 2.
            per_signal, per_changed = div(one, signal), div(one, changed)
            depth = least(mul(times(hum, FULL_AT), per_signal), one)
            share = add(times(root(mul(hum, per_changed)), LEARN), times(most(load(s.stale), zero), 0.25))
            share = clip(share, SLOWEST, 0.9)
            expected = load(template + c)
            store(template + c, mad(share, sub(mul(depth, now), expected), add(expected, every(TINY))))
            slips = mad(clip(mul(slip, per_signal), -1, 1), mul(share, share), slips)
            trust = mad(share, share, trust)

            # The template adds its share of past EMG, which this takes back as an envelope sees it.
            neutral = sub(one, mul(times(share, 0.45), depth))
            store(y + c, mul(load(y + c), neutral))
            error_step = mul(error_step, neutral)
            error_step = mul(sub(mul(error_step, error_step), change_step), per_changed)
            follow(s.stale, add(clip(error_step, -10, 10), small), every(self.slow))

            signal = follow(s.signal, mad(now, now, small), medium)
            unrest = magnitude(sub(signal, follow(s.lasting_signal, signal, every(self.lasting))))
            unrest = most(sub(unrest, times(signal, 0.25)), zero)  # steady hum ripples by less than this
            changed = follow(s.change, mad(change, change, small), every(self.fast))
            changed = only(above(changed, add(times(signal, LEAK), times(unrest, RINGING))), changed)
            store(aperiodic + c, least(load(aperiodic + c), changed))
            s += 1

        if self.age == 2 * self.settle_samples:
            # A phase-locked loop, whose gain goes with the square of the template's share so that it stays damped.
            self.detuning -= self.tracking * total(slips) / max(<float>1, total(trust))
            self.detuning = min(max(self.detuning, <float>-1), <float>1)
            if self.signal_delay.position % 8 == 0:
                self.tune()

    cdef void restart(self) noexcept nogil:
        Kernel.restart(self)
        self.signal_delay.restart()
        self.template_delay.restart()
        memset(self.template_now, 0, sizeof(self.template_now))
        self.age = 0
        self.detuning = 0
        self.tune()


cdef class Mains(Kernel):
    """For each mains frequency, `periods` holds three FIR filters, which delay by its shortest, nominal and longest
    period. Hum that is there from the start passes for the first `settle_samples`."""

    def __init__(self, int channels, double rate_hz, periods):
        Kernel.__init__(self, channels)
        numbers(rate_hz, (), "rate_hz", 400, 1e5)
        if not 1 <= len(periods) <= 2:
            raise ValueError("there must be one or two mains frequencies")
        self.first = Hum(channels, rate_hz, periods[0])
        self.settle_samples = self.first.settle_samples
        if len(periods) == 2:
            self.second = Hum(channels, rate_hz, periods[1])
            self.settle_samples = max(self.settle_samples, self.second.settle_samples)

    cdef void tick(self, const float* x, float* y) noexcept nogil:
        cdef float errors[MAX_CHANNELS]
        cdef int c
        self.first.tick(x, errors)
        if self.second is not None:
            self.second.tick(errors, errors)
        for c in range(0, self.width, 4):
            store(y + c, load(errors + c))
            store(self.aperiodic + c, every(1e30))
        self.first.learn(errors, y, self.aperiodic)
        if self.second is not None:
            self.second.learn(errors, y, self.aperiodic)

    cdef void restart(self) noexcept nogil:
        self.first.restart()
        if self.second is not None:
            self.second.restart()
