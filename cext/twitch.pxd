from cext.kernel cimport Kernel


cdef class Twitch(Kernel):
    cdef float change[2][2]
    cdef readonly int settle_samples
