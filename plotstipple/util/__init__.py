"""Plumbing that every stage needs: errors, files, units, settings, progress and kernels."""
