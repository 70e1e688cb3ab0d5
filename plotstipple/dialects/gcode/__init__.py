"""The G-code that GRBL and Marlin share."""

SUFFIXES = (".gcode", ".nc", ".gco", ".ngc", ".gc", ".g", ".gcd", ".cnc", ".tap")
