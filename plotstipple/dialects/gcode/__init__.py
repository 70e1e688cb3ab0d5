"""The G-code that GRBL and Marlin share."""
