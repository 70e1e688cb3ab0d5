"""A model of an HP-GL plotter."""
