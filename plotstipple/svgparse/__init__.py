"""The one SVG reader: from a file to shapes in millimetres, with their paint and their clips."""
