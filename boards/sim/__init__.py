"""The simulated wearer and limb, and devices emulated at wire level."""
