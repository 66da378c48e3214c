"""Wires that the drivers talk over."""
