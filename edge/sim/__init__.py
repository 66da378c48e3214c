"""A config with nothing real behind it: emulated devices, and a wearer in closed loop with the controller."""
