"""The guided protocol. The controller imports it, so only `child` may import SciPy."""
