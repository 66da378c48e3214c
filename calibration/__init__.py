"""Recordings in, calibration file out."""
