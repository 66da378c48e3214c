"""Checks a config's devices and this machine, and never enables a motor."""
