"""Plot order: travelling-salesman heuristics that cut pen-up travel, and joining dots."""
