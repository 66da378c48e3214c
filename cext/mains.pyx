"""Rejects mains hum with all its harmonics, at one or two frequencies, and only as far as there is any.

Hum repeats and EMG does not. A template, the running mean of past mains periods, is subtracted from the signal. While
the hum dominates, the template is little more than the last period: wide nulls that follow any change at once. Under
EMG it averages many periods: narrow nulls that spare the EMG. With no sign of hum it stays empty, so nothing rings.
The period follows the hum, since neither the grid nor an ADC's clock is exact.
"""

from libc.string cimport memset

from cext.kernel cimport Kernel, fill, numbers
from cext.lanes cimport (
    LANES, TINY, above, add, clip, div, every, follow, lanes, least, load, mad, magnitude, most, mul, only, root,
    store, sub, times, total, where,
)

import numpy as np

cdef extern from "cext/mains.h" nogil:
    enum:
        TAPS "MAINS_TAPS"
        BLOCK "MAINS_BLOCK"
    const float CLEAR "MAINS_CLEAR", FAINT "MAINS_FAINT", FULL_AT "MAINS_FULL_AT", LEAK "MAINS_LEAK"
    const float SLOWEST "MAINS_SLOWEST", FASTEST "MAINS_FASTEST", LEARN "MAINS_LEARN", RINGING "MAINS_RINGING"
    void period_ago "mains_period_ago"(const float* taps, const float* pairs, lanes* signal, lanes* template)

AVERAGES_S = (0.004, 0.025, 0.2, 0.8)
SLOWEST_EMG_HZ = 28.0  # motion artefacts and the band-pass's own ringing lie below
TRACKING_PER_S = 1.0  # of the period, while the hum dominates

# A "change" is the signal less its value one period ago: half its power is that of all but the hum.
# Hum is sought in "steps", the first differences, because raw EMG is so narrow in band that it often repeats by chance.
cdef struct Sums:  # over a block: the squares of each, and the slip
    float signal[LANES]
    float change[LANES]
    float signal_steps[LANES]
    float change_steps[LANES]
    float error_steps[LANES]
    float slip[LANES]  # the template's error times its slope: above 0 if it runs late

cdef struct Group:  # four channels
    float last_signal[LANES]
    float last_change[LANES]
    float last_error[LANES]
    Sums sums

    float signal[LANES]  # running means of those sums
    float lasting_signal[LANES]
    float recent[LANES]
    float recent_steps[LANES]
    float change[LANES]
    float slip[LANES]
    float signal_steps[LANES]
    float change_steps[LANES]
    float hum_steps[LANES]
    float evidence[LANES]  # of hum under EMG
    float stale[LANES]  # how much more the template leaves than the last period alone would, as a share

    float take[LANES]  # template = take x signal + keep x template
    float keep[LANES]
    float trim[LANES]  # what the template adds to the EMG's envelope, as a share


cdef class Hum(Kernel):
    """The state of one mains frequency."""

    def __init__(self, int channels, double rate_hz, periods):
        Kernel.__init__(self, channels)
        rows = numbers(periods, (3, None), "periods", -2, 2)
        self.length = max(rows.shape[1], TAPS + 1)
        rows = np.pad(rows, [(0, 0), (0, self.length - rows.shape[1])])
        if self.length > 4096 or rows[:, :self.length - TAPS].any():
            raise ValueError(f"a mains period's filter must be a delay and at most {TAPS} taps")
        curves = np.array([rows[1], (rows[2] - rows[0]) / 2, (rows[2] + rows[0]) / 2 - rows[1]])
        gains = np.fft.rfft(np.vander(np.linspace(-1, 1, 9), 3, increasing=True) @ curves, 4096)
        if np.abs(gains).max() * (1 - SLOWEST) > 0.998:
            raise ValueError("a mains period's filter is unstable")
        span = numbers(curves[1] @ np.arange(self.length), (), "the span of periods", 1e-3, 1e3)
        self.taps, self.tap_curves = self.reserve(TAPS * LANES), self.reserve(3 * TAPS)
        fill(self.tap_curves, curves.T[::-1][:TAPS].ravel(), 3 * TAPS, "periods", -4, 4)
        self.fast, self.medium, self.lasting, self.slow = -np.expm1(-BLOCK / rate_hz / np.array(AVERAGES_S))
        self.slowest_steps = (2 * np.pi * SLOWEST_EMG_HZ / rate_hz) ** 2
        self.tracking = TRACKING_PER_S * BLOCK / rate_hz / span
        self.settle_samples = 2 * self.length + round(0.01 * rate_hz)  # to see the hum repeat, then to learn it
        cdef size_t groups = self.width // LANES * sizeof(Group) // sizeof(float)
        self.history = self.reserve_state(groups + 4 * self.length * self.width) + groups
        tune(self)

    cdef void restart(self) noexcept nogil:
        Kernel.restart(self)
        memset(self.aperiodic, 0, sizeof(self.aperiodic))
        self.age = self.position = 0
        self.detuning = 0
        tune(self)


cdef void tune(Hum hum) noexcept nogil:
    cdef const float* curve = hum.tap_curves
    cdef float* taps = hum.taps
    cdef float at = hum.detuning
    cdef int k
    for k in range(TAPS):
        store(taps + k * LANES, every(curve[3 * k] + at * (curve[3 * k + 1] + at * curve[3 * k + 2])))


cdef inline float* slot(Hum hum, int c) noexcept nogil:
    """Where this sample's signal and template go. The ring is stored twice, so the oldest pairs follow in a row."""
    return hum.history + 4 * hum.length * c + 2 * LANES * hum.position


cdef inline void accumulate(float* sums, lanes a, lanes b) noexcept nogil:
    store(sums, mad(a, b, load(sums)))


cdef inline lanes learn(Hum hum, int c, lanes error, lanes before, lanes expected) noexcept nogil:
    """Takes in one sample, where `error` is what all the templates have left of it. Gives the factor for the output."""
    cdef Group* s = <Group*>hum.state + c // LANES
    cdef float* pair = slot(hum, c)
    cdef float* again = pair + 2 * LANES * hum.length
    cdef lanes signal = add(error, expected), change = sub(signal, before), last_error = load(s.last_error)
    cdef lanes template = mad(load(s.take), signal, mad(load(s.keep), expected, every(TINY)))
    cdef lanes step = sub(signal, load(s.last_signal)), change_step = sub(change, load(s.last_change))
    cdef lanes error_step = sub(error, last_error)
    store(pair, signal)
    store(pair + LANES, template)
    store(again, signal)
    store(again + LANES, template)
    store(s.last_signal, signal)
    store(s.last_change, change)
    store(s.last_error, error)
    accumulate(s.sums.signal, signal, signal)
    accumulate(s.sums.change, change, change)
    accumulate(s.sums.signal_steps, step, step)
    accumulate(s.sums.change_steps, change_step, change_step)
    accumulate(s.sums.error_steps, error_step, error_step)
    accumulate(s.sums.slip, add(error, last_error), sub(step, error_step))
    return sub(every(1), load(s.trim))


cdef inline lanes judge(Hum hum, Group* s, lanes mistuned) noexcept nogil:
    """The recent power that may be a muscle's: not hum, and not too slow for EMG."""
    cdef lanes fast = every(hum.fast), small = every(TINY * TINY), half = every(0.5 / BLOCK)
    cdef lanes block = mad(load(s.sums.signal), every(1.0 / BLOCK), small)
    cdef lanes signal = follow(s.signal, block, every(hum.medium))
    cdef lanes change = follow(s.change, mad(load(s.sums.change), half, small), fast)
    cdef lanes steps = follow(s.recent_steps, mad(load(s.sums.signal_steps), every(1.0 / BLOCK), small), fast)
    cdef lanes recent = follow(s.recent, block, fast)
    cdef lanes unrest = magnitude(sub(signal, follow(s.lasting_signal, signal, every(hum.lasting))))
    unrest = most(sub(unrest, times(signal, 0.25)), every(0))  # steady hum ripples by less than this
    change = only(above(steps, times(recent, hum.slowest_steps)), least(change, times(recent, 2)))
    return only(above(change, add(add(times(signal, LEAK), mistuned), times(unrest, RINGING))), change)


cdef void adapt(Hum hum) noexcept nogil:
    """Sets how the template learns from the last block's sums, and judges whether that block was hum."""
    cdef Group* s = <Group*>hum.state
    cdef lanes medium = every(hum.medium), slow = every(hum.slow), one = every(1), zero = every(0)
    cdef lanes small = every(TINY * TINY), slips = zero, trust = zero
    cdef lanes steps, change, signal, changed, size, per_signal, per_changed, depth, share, factor, slip
    cdef int c
    if hum.age < 2 * hum.settle_samples:
        hum.age += BLOCK
    for c in range(0, hum.width, 4):
        if hum.age > hum.length:
            # How large the hum is: as when it was last seen clearly, but never more than the whole signal.
            steps, change = add(load(s.sums.signal_steps), small), mad(load(s.sums.change_steps), every(0.5), small)
            signal, changed = follow(s.signal_steps, steps, medium), follow(s.change_steps, change, medium)
            size = most(load(s.hum_steps), follow(s.evidence, sub(times(steps, 1 - FAINT), change), slow))
            size = where(above(times(signal, CLEAR), changed), signal, least(size, signal))
            store(s.hum_steps, size)

            per_signal, per_changed = div(one, signal), div(one, changed)
            depth = least(mul(times(size, FULL_AT), per_signal), one)
            share = add(times(root(mul(size, per_changed)), LEARN), times(most(load(s.stale), zero), 0.25))
            share = clip(share, SLOWEST, FASTEST)
            store(s.take, mul(share, depth))
            store(s.keep, sub(one, share))
            store(s.trim, times(mul(share, depth), 0.45))
            factor = sub(one, load(s.trim))
            steps = mul(sub(mul(load(s.sums.error_steps), mul(factor, factor)), change), per_changed)
            follow(s.stale, add(clip(steps, -10, 10), small), slow)
            slips = mad(clip(mul(load(s.sums.slip), per_signal), -1, 1), mul(share, share), slips)
            trust = mad(share, share, trust)

            # How much change the period's own error explains, until the loop below has removed that error.
            slip = mul(follow(s.slip, add(load(s.sums.slip), small), medium), mul(per_signal, share))
            store(hum.aperiodic + c, judge(hum, s, times(mul(mul(slip, slip), signal), 1.0 / BLOCK)))
        memset(&s.sums, 0, sizeof(Sums))
        s += 1

    if hum.age >= 2 * hum.settle_samples:
        # A phase-locked loop, whose gain goes with the square of the template's share so that it stays damped.
        hum.detuning -= hum.tracking * total(slips) / max(<float>1, total(trust))
        hum.detuning = min(max(hum.detuning, <float>-1), <float>1)


cdef inline void advance(Hum hum, unsigned int turn) noexcept nogil:
    hum.position = hum.position + 1 if hum.position + 1 < hum.length else 0
    if turn % BLOCK == 0:
        adapt(hum)
    elif turn % (4 * BLOCK) == 1:
        tune(hum)


cdef class Mains(Kernel):
    """For each mains frequency, `periods` holds three FIR filters, which delay by its shortest, nominal and longest
    period. Hum that is there from the start passes for the first `settle_samples`."""

    def __init__(self, int channels, double rate_hz, periods):
        Kernel.__init__(self, channels)
        numbers(rate_hz, (), "rate_hz", 400, 1e5)
        if not 1 <= len(periods) <= 2:
            raise ValueError("there must be one or two mains frequencies")
        self.first = Hum(channels, rate_hz, periods[0])
        self.last = Hum(channels, rate_hz, periods[1]) if len(periods) == 2 else self.first
        self.settle_samples = max(self.first.settle_samples, self.last.settle_samples)
        self.fast = -np.expm1(-1 / rate_hz / AVERAGES_S[0])
        self.reserve_state(self.width)

    cdef void tick(self, const float* x, float* y) noexcept nogil:
        cdef bint both = self.last is not self.first
        cdef lanes error, output, recent, before, expected, last_before = every(0), last_expected = every(0)
        cdef lanes rate = every(self.fast)
        cdef int c
        for c in range(0, self.width, 4):
            period_ago(self.first.taps, slot(self.first, c) + 2 * LANES, &before, &expected)
            if both:
                period_ago(self.last.taps, slot(self.last, c) + 2 * LANES, &last_before, &last_expected)
            error = sub(load(x + c), add(expected, last_expected))
            output = mul(error, learn(self.first, c, error, before, expected))
            if both:
                output = mul(output, learn(self.last, c, error, last_before, last_expected))
            # A spike, or hum that has ended, is still a change one period later, when the input is quiet again.
            recent = times(follow(self.state + c, mad(load(x + c), load(x + c), every(TINY * TINY)), rate), 2)
            recent = least(recent, least(load(self.first.aperiodic + c), load(self.last.aperiodic + c)))
            store(self.aperiodic + c, recent)
            store(y + c, output)
        self.turn += 1
        advance(self.first, self.turn)
        if both:
            advance(self.last, self.turn + BLOCK // 2)  # in turns, so that no tick is heavy

    cdef void restart(self) noexcept nogil:
        Kernel.restart(self)
        self.first.restart()
        self.last.restart()
        self.turn = 0
