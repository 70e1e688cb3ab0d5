"""A model of the EiBotBoard."""
