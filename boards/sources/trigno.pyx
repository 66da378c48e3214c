"""Delsys Trigno. A sample is 16 floats with nothing to mark its start, so every byte since START must be counted."""

cimport cython
from libc.string cimport memcpy

from boards.finding import Finding
from boards.sources.channels import read_rate
from boards.sources.stated_units import in_units
from boards.sources.trigno_server import TrignoServer


@cython.final
cdef class Trigno(StreamSource):
    cdef object server, preferred_units
    cdef double given_hz
    cdef int column[MAX_CHANNELS]

    def __init__(self, settings):
        self.server = TrignoServer(settings)
        self.given_hz = read_rate(settings) if settings.has("rate_hz") else 0
        self.prefer_units({})

    def prefer_units(self, units):
        self.preferred_units = units
        channels = in_units(self.server.channels(), ["V"] * len(self.server.sensors), units)
        StreamSource.__init__(self, channels, self.given_hz, self.server.address)

    def set_emg(self, names):
        self.server.on_muscles = [sensor for sensor, name in zip(self.server.sensors, self.names) if name in names]

    def open(self, wires):
        wire, rate_hz = self.server.start(wires, self.given_hz)
        self.prefer_units(self.preferred_units)  # now with the sensors' own ranges
        self.rate_hz = rate_hz
        for index, column in enumerate(self.server.columns):
            self.column[index] = column
        self.attach(wire)
        self.end = len(self.server.cut_sample)
        memcpy(self.data, <const char*><bytes>self.server.cut_sample, self.end)

    def close(self):
        self.server.stop()
        StreamSource.close(self)

    def examine(self, wires):
        self.open(wires)
        self.close()
        server = self.server.greeting or "the server"
        return [Finding("ok", self.server.host, f"{server} starts at {self.rate_hz:g} Hz")]

    cdef Reading decode(self, Sample* sample) noexcept nogil:
        cdef float[16] volts  # little-endian, as every board that we support is
        cdef int channel
        if self.end - self.start < <int>sizeof(volts):
            return Reading.NOTHING
        memcpy(volts, self.data + self.start, sizeof(volts))
        self.start += sizeof(volts)
        for channel in range(self.count):
            sample.value[channel] = volts[self.column[channel]]
        return self.deliver(sample)
