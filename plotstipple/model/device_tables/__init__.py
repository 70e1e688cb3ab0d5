"""The tables of a device file. Their docstrings state the physics of each kind of machine."""
