"""All that knows a device: sources, motors, the buses under them, board profiles and the simulation."""
