"""A model of each firmware: its command parser and its virtual board."""
