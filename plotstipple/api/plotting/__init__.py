"""Plotting, manual control of a machine, simulation and emulation."""
