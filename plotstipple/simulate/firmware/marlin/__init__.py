"""A model of Marlin."""
