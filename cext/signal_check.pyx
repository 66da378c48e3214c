"""Watches raw EMG at 1 kHz for what no muscle does, and cuts knocks out of it.

A channel turns *suspect* within a few samples of anything odd, which costs little when wrong: torque may not rise for
a moment. A *flaw* is reported only once it is certain. Sizes are in units of the calibration's largest 100 ms RMS.
The figures in the comments are the worst in the recordings that docs/safety.md names.
"""

from libc.math cimport M_PI, cos, fabs, fabsf, sin
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset


cdef extern from *:
    int count_bits "__builtin_popcountll"(unsigned long long value) nogil


cdef enum:
    LEAD_OFF_SAMPLES = 30
    FLAT_SAMPLES = 60
    FLAT_SUSPECT_SAMPLES = 12  # real clipping lasts up to 8
    RAILED_OF_48 = 36  # real clipping reaches 40 %
    RAILED_SUSPECT_OF_16 = 13
    BLANK_SAMPLES = 20
    HOLD_SAMPLES = 40
    WARY_SAMPLES = 300
    LOUD_BLOCKS = 8  # a knock is over sooner

cdef float TINY = 1e-12  # added to every average, which then never decays into denormals
cdef float CLIP = 100  # keeps one absurd sample from ringing in the averages for seconds
cdef float SUSPECT_RMS = 1.8
cdef float SHIFT_RMS = 1.5
cdef float LOUD_BLOCK_RMS = 2.0
cdef float LOUD_RMS = 2.5  # real contractions reach 1.3
cdef float HUM_RMS = 0.5  # harmless hum reaches 0.3
cdef float STRONG_HUM_RMS = 1.5  # EMG alone reaches 1.1 at a mains frequency, and 84 % of a window's power


cdef inline float hum_power(const float* sums, float samples) noexcept nogil:
    cdef float at_50 = sums[0] * sums[0] + sums[1] * sums[1]
    cdef float at_60 = sums[2] * sums[2] + sums[3] * sums[3]
    return 2 * max(at_50, at_60) / (samples * samples)


cdef void suspect_hum(Channel* c, int block) noexcept nogil:
    """One cycle of hum looks like a strong muscle. But hum sets in at once and stays pure, where a muscle swells."""
    cdef int before = (block + BLOCKS - 1) % BLOCKS, k
    cdef float[MAINS] sums
    cdef float hum, earlier = 0
    for k in range(MAINS):
        sums[k] = c.past_mains[block][k] + c.past_mains[before][k]
    for k in range(3, 7):
        earlier += c.past_power[(block + BLOCKS - k) % BLOCKS] / 4
    hum = hum_power(sums, 2 * BLOCK)
    if hum < 2 * c.hum_floor or hum < <float>0.35 * (c.past_power[block] + c.past_power[before]):
        c.hum_began = False
    elif c.hum_began or hum > 5 * earlier:
        c.hum_began = True
        c.hold_left = max(c.hold_left, 2 * BLOCK + 1)


cdef Flaw close_block(Channel* c, int block) noexcept nogil:
    """Judges the last 100 ms, and the last 300 ms or so for hum that a contraction would hide in so short a window."""
    cdef float[MAINS] sums
    cdef float power = 0, hum, slow_hum, rate = 1.0 / 30
    cdef int loud = 0, b, k
    c.past_power[block] = c.block_power / BLOCK
    c.slow_power += rate * (c.past_power[block] - c.slow_power) + TINY
    c.block_power = 0
    for k in range(MAINS):
        c.past_mains[block][k] = c.block_mains[k]
        c.slow_mains[k] += rate * (c.block_mains[k] - c.slow_mains[k]) + TINY
        c.block_mains[k] = sums[k] = 0
    for b in range(BLOCKS):
        power += c.past_power[b]
        loud += c.past_power[b] > LOUD_BLOCK_RMS * LOUD_BLOCK_RMS
        for k in range(MAINS):
            sums[k] += c.past_mains[b][k]
    power /= BLOCKS
    suspect_hum(c, block)
    hum = hum_power(sums, BLOCK * BLOCKS)
    slow_hum = hum_power(c.slow_mains, BLOCK)
    if hum > c.hum_floor and hum > power * (0.6 if hum > STRONG_HUM_RMS * STRONG_HUM_RMS else 0.92):
        return HUM
    if min(hum, slow_hum) > c.hum_floor and slow_hum > 0.6 * c.slow_power:
        return HUM
    if loud >= LOUD_BLOCKS and power > LOUD_RMS * LOUD_RMS:
        return AMPLITUDE
    return SOUND


cdef inline bint knocked(Channel* c, double raw, float swing) noexcept nogil:
    """A muscle's large swings come with a rough signal around them, and leave the baseline where it was."""
    cdef float gate = min(max(16 * c.roughness, <float>0.4 * c.peak), <float>1.5 * c.peak)
    cdef float slope = <float>min(max((raw - c.previous) * c.scale, -CLIP), CLIP)
    cdef float step = min(fabsf(slope), gate)
    # A sharp edge need not be large to do harm, since whitening magnifies it.
    cdef float bend = fabsf(slope - c.slope), sharpest = max(12 * c.bend, <float>0.25 * c.peak)
    cdef bint edge = bend > sharpest or fabsf(slope) > max(10 * c.roughness, <float>0.4 * c.peak)
    c.slope = slope
    c.bend += <float>0.02 * (min(bend, sharpest) - c.bend) + TINY
    c.previous = raw
    c.roughness += <float>0.02 * (step - c.roughness) + TINY
    c.quick_roughness += <float>0.1 * (step - c.quick_roughness) + TINY
    c.shift += <float>0.1 * swing - <float>0.03 * c.shift + TINY  # how far the baseline moved in the last 30 ms
    return edge or fabsf(swing) > gate or fabsf(c.shift) > SHIFT_RMS


cdef inline void doubt(Channel* c, bint odd, bint knock) noexcept nogil:
    """What got through of a knock stays in the estimator for a while. Only a clear rise in effort ends that wait."""
    if knock:
        if not c.wary_left:
            c.effort_roughness = <float>1.5 * c.roughness + <float>0.1
        c.wary_left = WARY_SAMPLES
    c.hold_left = HOLD_SAMPLES if odd or knock else max(c.hold_left - 1, 0)
    if not c.hold_left and c.wary_left:
        c.wary_left = 0 if c.quick_roughness > c.effort_roughness else c.wary_left - 1


cdef inline double blank(Channel* c, double raw) noexcept nogil:
    """Holds the last good value while blanked, then joins the signal on without a step."""
    if c.blank_left:
        c.blank_left -= 1
        c.splice = raw - c.passed
    else:
        if c.splice != 0:
            c.splice = c.splice * 0.995 if fabs(c.splice) * c.scale > 1e-4 else 0
        c.passed = raw - c.splice
    return c.passed


cdef inline Flaw check_channel(Channel* c, double* value, bint off, const float* carrier) noexcept nogil:
    cdef double raw = value[0], level
    cdef float swing = <float>min(max((raw - c.baseline) * c.scale, -CLIP), CLIP)
    cdef int railed = 0, k
    cdef bint odd, flat, knock

    if fabsf(swing) < <float>1e-9:  # a constant input would otherwise end in denormals
        swing = 0
    c.baseline += 0.1 * swing / c.scale  # leaves `swing` high-passed at 17 Hz
    c.power += <float>0.125 * (swing * swing - c.power) + TINY
    c.block_power += swing * swing
    for k in range(MAINS):
        c.block_mains[k] += swing * carrier[k]

    level = 0.5 * (raw + c.previous)  # a decimating filter rings at half the rate after its input has stopped
    if fabs(level - c.anchor) * c.scale > c.leeway:
        c.leeway = max(c.stillness, <float>0.02 * c.roughness)
        c.anchor = level
        c.still = 0
        c.stopped_dead = c.power > <float>0.01
    else:
        c.still = min(c.still + 1, FLAT_SAMPLES)
    flat = c.still >= FLAT_SAMPLES and (c.stopped_dead or not c.coarse)

    c.rail_history = c.rail_history << 1 | <uint64_t>((raw <= c.low) | (raw >= c.high))
    odd = c.power > SUSPECT_RMS * SUSPECT_RMS or (c.still >= FLAT_SUSPECT_SAMPLES and c.stopped_dead)
    if c.rail_history:
        railed = count_bits(c.rail_history << 16)
        odd |= count_bits(c.rail_history << 48) >= RAILED_SUSPECT_OF_16
    c.off = min(c.off + 1, LEAD_OFF_SAMPLES) if off else max(c.off - 1, 0)

    knock = knocked(c, raw, swing) or off
    if knock:
        c.blank_left = BLANK_SAMPLES
    doubt(c, odd, knock)
    value[0] = blank(c, raw)

    if c.off == LEAD_OFF_SAMPLES:
        return LEAD_OFF
    if railed >= RAILED_OF_48:
        return RAILED
    return FLAT if flat else c.window_flaw


cdef class SignalCheck:
    """`levels` are the calibration's, and `rails` are (low, high): one of each for every channel."""

    def __init__(self, levels, rails):
        cdef Channel* c
        if not 1 <= len(levels) == len(rails) <= 16:
            raise ValueError("a signal check takes levels and rails for 1 to 16 channels")
        self.channels = len(levels)
        memset(self.channel, 0, sizeof(self.channel))
        for index, (level, (low, high)) in enumerate(zip(levels, rails)):
            c = &self.channel[index]
            margin = 0.002 * (high - low) if high - low < float("inf") else 0  # amplifiers stop just short of a rail
            c.low, c.high = low + margin, high - margin
            c.scale = 1 / level.max_rms
            c.peak = level.peak / level.max_rms
            c.stillness = c.leeway = 0.02 * level.rest_rms / level.max_rms
            c.hum_floor = max(HUM_RMS, 3 * level.hum_rms / level.max_rms) ** 2
            c.coarse = level.longest_flat_s > 0.01  # on such an ADC a resting muscle is flat too
        for index in range(BLOCK * BLOCKS):
            for k in range(MAINS):
                phase = 2 * M_PI * (50 if k < 2 else 60) * index / 1000.0
                self.carrier[index][k] = sin(phase) if k % 2 else cos(phase)

    cdef void check(self, double* sample, uint32_t lead_off) noexcept nogil:
        """Takes one finite value a channel, and replaces those that are blanked."""
        cdef Channel* c
        cdef Flaw flaw
        cdef int index
        self.flaw = SOUND
        self.suspect = 0
        for index in range(self.channels):
            c = &self.channel[index]
            if not self.started:
                c.baseline = c.previous = c.anchor = c.passed = sample[index]
            flaw = check_channel(c, &sample[index], lead_off >> index & 1, self.carrier[self.phase])
            if self.phase % BLOCK == BLOCK - 1:
                c.window_flaw = close_block(c, self.phase // BLOCK)
            if c.hold_left or c.wary_left:
                self.suspect |= 1 << index
            if flaw != SOUND and self.flaw == SOUND:
                self.flaw = flaw
                self.flawed_channel = index
        self.started = True
        self.phase = (self.phase + 1) % (BLOCK * BLOCKS)

    def step(self, values, uint32_t lead_off=0):
        """One sample from Python. Returns the values to pass on."""
        cdef double[16] sample
        for index in range(self.channels):
            sample[index] = values[index]
        self.check(sample, lead_off)
        return [sample[index] for index in range(self.channels)]
