"""A drawing that is worked on over time, for an interactive face such as the studio.

A `Work` is one state of it. `choosing` and `brushing` make the next state, `history` keeps the
states, and `keeping` stores one. The `Workbench` draws the newest in the background, a `sketch`
first. `showing` and `command_line` describe it, and the `PlotDesk` plots it.
"""
