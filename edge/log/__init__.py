"""The log of a run: writing it outside the loop, replaying it, and exporting it."""
