"""The on-disk record of how far a plot has come, from which it resumes."""
