"""GRBL, grblHAL and FluidNC."""
