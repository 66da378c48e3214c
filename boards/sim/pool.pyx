"""Motor-unit pools, sample by sample. `boards.sim.wearer` draws their anatomy and is the interface."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport exp, fabs, isfinite, log, sqrt
from libc.stdint cimport uint64_t

cdef enum:
    UNITS = 80
    ELECTRODES = 16
    RING = 1024  # holds the longest action potential at the highest rate
    SHAPE = 256  # points of the Gaussian over 0 to REACH widths
    CURVE = 256  # points of effort -> excitation

UNIT_COUNT = UNITS
MAX_ELECTRODES = ELECTRODES

cdef double REACH = 3.2  # an action potential is below 0.1 % of its peak this many widths from its centre
cdef double ARRIVAL_S = 0.012  # from a discharge to the potential's centre under the electrode
cdef double COUPLING_S = 0.022  # from a discharge to the start of its twitch
cdef double MIN_RATE_HZ = 8.0
cdef double INTERVAL_CV = 0.2
cdef double FORCE_LOSS = 0.75  # of a wholly tired unit
cdef double WIDENING = 0.30  # of its action potential
cdef double DRIVE_NOISE = 0.025
cdef double DRIVE_NOISE_S = 0.2
cdef double TINY = 1e-20  # keeps decaying states clear of denormals

cdef double[SHAPE + 2] GAUSSIAN
for _point in range(SHAPE + 2):
    GAUSSIAN[_point] = exp(-(_point * REACH / SHAPE) ** 2)


cdef struct Unit:
    double threshold, peak_rate_hz, strength, contraction_s, fatigability
    double decay, rising, force, phase, fatigue, load


cdef struct Potential:
    double biphasic, triphasic, width_s


cdef struct Pool:
    double max_torque_nm, optimal_angle_deg, length_width_deg, max_speed_deg_per_s
    double emg_gain_per_deg, noise_mv, fatigue_per_s, recovery_s
    int electrodes
    double drive_noise, fatigue
    Unit[UNITS] units
    Potential[UNITS][ELECTRODES] potentials
    double[CURVE + 2] excitation
    double[ELECTRODES][RING] emg
    double[RING] force


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return high if value > high else value if value > low else low


cdef inline double firing_rate(const Unit* unit, double excitation) noexcept nogil:
    if excitation <= unit.threshold:
        return 0.0
    cdef double above = (excitation - unit.threshold) / (1.0 - unit.threshold)
    return MIN_RATE_HZ + (unit.peak_rate_hz - MIN_RATE_HZ) * above * (1.5 - 0.5 * above)


cdef inline double fusion(const Unit* unit, double rate_hz) noexcept nogil:
    """Mean force over tetanic force: twitches add linearly while apart, then along a sigmoid."""
    cdef double overlap = rate_hz * unit.contraction_s
    return 0.3 * overlap if overlap < 0.4 else 1.0 - exp(-2.0 * overlap * overlap * overlap)


cdef double steady_force(const Pool* pool, double excitation) noexcept nogil:
    cdef double total = 0.0
    cdef int i
    for i in range(UNITS):
        total += pool.units[i].strength * fusion(&pool.units[i], firing_rate(&pool.units[i], excitation))
    return total


cdef void normalise(Pool* pool) noexcept nogil:
    """Makes the full force 1, and tabulates the excitation that gives each fraction of it."""
    cdef double full = steady_force(pool, 1.0), low, high
    cdef int i, _halving
    for i in range(UNITS):
        pool.units[i].strength /= full
    for i in range(1, CURVE + 2):
        low, high = 0.0, 1.0
        for _halving in range(12):
            if steady_force(pool, 0.5 * (low + high)) * CURVE < i:
                low = 0.5 * (low + high)
            else:
                high = 0.5 * (low + high)
        pool.excitation[i] = high


cdef void scale_emg(Pool* pool, double rms_mv) noexcept nogil:
    """Independent trains add in power, so the RMS at full effort follows from the potentials' energies."""
    cdef double power, scale
    cdef Potential* shape
    cdef int e, i
    for e in range(pool.electrodes):
        power = 0.0
        for i in range(UNITS):
            shape = &pool.potentials[i][e]
            power += pool.units[i].peak_rate_hz * shape.width_s * (0.3133 * shape.biphasic * shape.biphasic
                                                                   + 0.94 * shape.triphasic * shape.triphasic)
        scale = rms_mv / sqrt(power)
        for i in range(UNITS):
            pool.potentials[i][e].biphasic *= scale
            pool.potentials[i][e].triphasic *= scale


cdef inline double capacity(const Pool* pool, double angle_deg, double speed_deg_per_s) noexcept nogil:
    """The signed torque of the fresh muscle at full effort: a Gaussian in length and Hill's curve in speed."""
    cdef double stretch = (angle_deg - pool.optimal_angle_deg) / pool.length_width_deg
    cdef double shortening = speed_deg_per_s / pool.max_speed_deg_per_s, hill
    if pool.max_torque_nm < 0.0:
        shortening = -shortening
    if shortening >= 0.0:
        hill = clip((1.0 - shortening) / (1.0 + 3.0 * shortening), 0.0, 1.0)
    else:
        hill = 1.4 - 0.4 / (1.0 - 10.0 * shortening)
    return pool.max_torque_nm * exp(-stretch * stretch) * hill


cdef class Doubles:
    """A contiguous array of float64, held for as long as this lives."""
    cdef Py_buffer view
    cdef double* data

    def __cinit__(self, array, Py_ssize_t count, bint writable=False):
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
        self.data = <double*>self.view.buf
        if self.view.len != count * <Py_ssize_t>sizeof(double):
            raise ValueError(f"expected {count} float64 values")

    def __dealloc__(self):
        if self.data != NULL:
            PyBuffer_Release(&self.view)


cdef class Pools:
    cdef Pool* pools
    cdef double* efforts
    cdef double* emg
    cdef int count, channels
    cdef unsigned int now, coupling
    cdef uint64_t random
    cdef double dt, wanted_fast, wanted
    cdef double[2] boost
    cdef readonly double torque_nm

    def __cinit__(self, anatomies, seed, double rate_hz):
        self.count = len(anatomies)
        self.pools = <Pool*>PyMem_Calloc(self.count, sizeof(Pool))
        self.efforts = <double*>PyMem_Calloc(self.count * (1 + ELECTRODES), sizeof(double))
        if self.pools == NULL or self.efforts == NULL:
            raise MemoryError
        self.emg = self.efforts + self.count
        self.random = seed
        self.dt = 1.0 / rate_hz
        self.coupling = <unsigned int>(COUPLING_S * rate_hz)
        self.boost[0] = self.boost[1] = 1.0
        for m, (muscle, units, potentials) in enumerate(anatomies):
            self.build(&self.pools[<int>m], muscle, units, potentials)

    def __dealloc__(self):
        PyMem_Free(self.pools)
        PyMem_Free(self.efforts)

    cdef int build(self, Pool* pool, muscle, units, potentials) except -1:
        pool.max_torque_nm = muscle.max_torque_nm
        pool.optimal_angle_deg = muscle.optimal_angle_deg
        pool.length_width_deg = muscle.length_width_deg
        pool.max_speed_deg_per_s = muscle.max_speed_deg_per_s
        pool.emg_gain_per_deg = muscle.emg_gain_per_deg
        pool.noise_mv = muscle.noise_mv
        pool.fatigue_per_s = muscle.fatigue_per_s
        pool.recovery_s = muscle.recovery_s
        pool.electrodes = muscle.electrodes
        if not 1 <= pool.electrodes <= ELECTRODES:
            raise ValueError(f"a muscle has 1 to {ELECTRODES} electrodes")
        self.channels += pool.electrodes
        cdef Doubles table = Doubles(units, UNITS * 5), shapes = Doubles(potentials, UNITS * pool.electrodes * 3)
        cdef double* row
        cdef int i, e
        for i in range(UNITS):
            row = table.data + 5 * i
            pool.units[i] = Unit(row[0], row[1], row[2], row[3], row[4], exp(-self.dt / row[3]), 0, 0,
                                 self.uniform(), 0, 0)
            for e in range(pool.electrodes):
                row = shapes.data + 3 * (i * pool.electrodes + e)
                pool.potentials[i][e] = Potential(row[0], row[1], row[2])
        normalise(pool)
        scale_emg(pool, muscle.emg_gain_mv)
        return 0

    cdef inline double uniform(self) noexcept nogil:
        """SplitMix64, which gives the same stream on every machine."""
        self.random += 0x9E3779B97F4A7C15ULL
        cdef uint64_t z = self.random
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
        return ((z ^ (z >> 31)) >> 11) * (1.0 / 9007199254740992.0)

    cdef double normal(self) noexcept nogil:
        cdef double x = 0.0, y, radius = 0.0
        while not 0.0 < radius < 1.0:
            x, y = 2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0
            radius = x * x + y * y
        return x * sqrt(-2.0 * log(radius) / radius)

    cdef void discharge(self, Pool* pool, int i, double rate_hz, double late_s) noexcept nogil:
        """Starts a twitch, and writes the unit's Hermite-Rodriguez potential into each electrode's future."""
        cdef Unit* unit = &pool.units[i]
        cdef Potential* shape
        cdef double width_s, x, at, bell
        cdef int e, k, point
        cdef double widening = 1.0 + WIDENING * 0.5 * (unit.fatigue + pool.fatigue)  # metabolites are shared
        unit.load = fusion(unit, rate_hz)
        unit.rising += (unit.strength * (1.0 - FORCE_LOSS * unit.fatigue) * unit.load / (rate_hz * self.dt)
                        * (1.0 - unit.decay))
        for e in range(pool.electrodes):
            shape = &pool.potentials[i][e]
            width_s = shape.width_s * widening
            x = (late_s - max(ARRIVAL_S, REACH * width_s)) / width_s
            k = 0
            while x < REACH and k < RING:
                if x > -REACH:
                    at = fabs(x) * (SHAPE / REACH)
                    point = <int>at
                    bell = GAUSSIAN[point] + (at - point) * (GAUSSIAN[point + 1] - GAUSSIAN[point])
                    pool.emg[e][(self.now + k) % RING] += bell * (shape.biphasic * x
                                                                  + shape.triphasic * (1.0 - 2.0 * x * x))
                x += self.dt / width_s
                k += 1

    cdef double contract(self, Pool* pool, double effort) noexcept nogil:
        """One sample of a pool. Gives its force over the fresh maximum."""
        cdef double dt = self.dt, force = 0.0, tired = 0.0, rate_hz, recovery = dt / pool.recovery_s
        cdef Unit* unit
        cdef int i
        pool.drive_noise += (DRIVE_NOISE * sqrt(2.0 * dt / DRIVE_NOISE_S) * self.normal()
                             - pool.drive_noise * dt / DRIVE_NOISE_S)
        cdef double at = clip(effort * (1.0 + pool.drive_noise), 0.0, 1.0) * CURVE
        cdef int point = <int>at
        cdef double excitation = (pool.excitation[point]
                                  + (at - point) * (pool.excitation[point + 1] - pool.excitation[point]))
        for i in range(UNITS):
            unit = &pool.units[i]
            if excitation > unit.threshold:
                rate_hz = firing_rate(unit, excitation)
                unit.phase -= rate_hz * dt
                if unit.phase <= 0.0:
                    self.discharge(pool, i, rate_hz, -unit.phase / rate_hz)
                    unit.phase += clip(1.0 + INTERVAL_CV * self.normal(), 0.4, 1.6)
                unit.fatigue += dt * pool.fatigue_per_s * unit.fatigability * unit.load * (1.0 - unit.fatigue)
            else:
                unit.fatigue += TINY - recovery * unit.fatigue
            unit.force += (1.0 - unit.decay) * (unit.rising - unit.force)
            unit.rising = unit.rising * unit.decay + TINY
            force += unit.force
            tired += unit.fatigue
        pool.fatigue = tired / UNITS
        pool.force[(self.now + self.coupling) % RING] = force if force > 1e-12 else 0.0
        return pool.force[self.now % RING]

    cdef void advance(self, const double* efforts, double angle_deg, double speed, double* emg) noexcept nogil:
        cdef Pool* pool
        cdef double gain
        cdef int m, e
        self.torque_nm = 0.0
        for m in range(self.count):
            pool = &self.pools[m]
            self.torque_nm += self.contract(pool, efforts[m]) * capacity(pool, angle_deg, speed)
            gain = exp(clip(pool.emg_gain_per_deg * (angle_deg - pool.optimal_angle_deg), -3.0, 3.0))
            for e in range(pool.electrodes):
                emg[e] = gain * pool.emg[e][self.now % RING] + pool.noise_mv * self.normal()
                pool.emg[e][self.now % RING] = 0.0
            emg += pool.electrodes
        self.now += 1

    cdef void aim(self, double target_nm, double angle_deg, double speed, double coactivation) noexcept nogil:
        """Sets the efforts: a feed-forward guess, times a boost that integrates the error which the wearer sees."""
        cdef double available_nm = 0.0, effort = 0.0, sign = -1.0 if target_nm < 0.0 else 1.0
        cdef double* boost = &self.boost[1 if target_nm < 0.0 else 0]
        cdef int m
        for m in range(self.count):
            available_nm += max(0.0, sign * capacity(&self.pools[m], angle_deg, speed))
        # The wearer expects the muscle's lag, and does not count it as an error.
        self.wanted_fast += (target_nm - self.wanted_fast) * self.dt / 0.065 + TINY
        self.wanted += (self.wanted_fast - self.wanted) * self.dt / 0.065
        if available_nm > 0.0 and target_nm != 0.0:
            boost[0] += (1.5 * self.dt * boost[0] * sign * (self.wanted - self.torque_nm)
                         / max(fabs(self.wanted), fabs(target_nm), 0.1 * available_nm))
            boost[0] = clip(boost[0], 0.5, 5.0)
            effort = min(1.0, boost[0] * fabs(target_nm) / available_nm)
        for m in range(self.count):
            self.efforts[m] = effort if sign * self.pools[m].max_torque_nm > 0.0 else coactivation * effort

    cdef tuple sample(self, double angle_deg, double speed):
        if not isfinite(angle_deg + speed):
            raise ValueError("the angle and the speed must be finite")
        self.advance(self.efforts, angle_deg, speed, self.emg)
        return tuple([self.emg[c] for c in range(self.channels)]), self.torque_nm

    def step(self, efforts, double angle_deg, double speed_deg_per_s):
        cdef int m
        if len(efforts) != self.count:
            raise ValueError(f"expected {self.count} efforts, one a muscle")
        for m in range(self.count):
            self.efforts[m] = efforts[m]
        return self.sample(angle_deg, speed_deg_per_s)

    def track(self, double target_nm, double angle_deg, double speed_deg_per_s, double coactivation):
        self.aim(target_nm, angle_deg, speed_deg_per_s, coactivation)
        return self.sample(angle_deg, speed_deg_per_s)

    def fill(self, drive, bint feedback, double coactivation, angle_deg, speed_deg_per_s, emg_mv, torque_nm):
        """Many samples. `drive` holds target torques with `feedback`, and else efforts."""
        cdef Py_ssize_t n = len(torque_nm), i
        cdef Doubles given = Doubles(drive, n if feedback else n * self.count)
        cdef Doubles angle = Doubles(angle_deg, n), speed = Doubles(speed_deg_per_s, n)
        cdef Doubles emg = Doubles(emg_mv, n * self.channels, True), torque = Doubles(torque_nm, n, True)
        for i in range(n):
            if feedback:
                self.aim(given.data[i], angle.data[i], speed.data[i], coactivation)
            self.advance(self.efforts if feedback else given.data + i * self.count, angle.data[i], speed.data[i],
                         emg.data + i * self.channels)
            torque.data[i] = self.torque_nm

    def fatigue(self):
        return tuple([self.pools[m].fatigue for m in range(self.count)])
