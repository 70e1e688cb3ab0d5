"""Local edits of a finished drawing.

`brushes` applies a `Stroke` to the marks under it. `restipple` places marks anew where a painted
region changed the target coverage.
"""
