"""The console: plain ASCII lines on a serial port or on this terminal."""
