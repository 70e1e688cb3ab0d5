"""Streaming a program to a machine: flow control, pause, journal and resume. It names no dialect.

A program is normalised to one command a line, and a `LineParser` reads each line as a `Command`
with the `ProgramState` after it. A `Connection` joins a firmware's `Protocol` to a port. A
`Session` runs a `PlotJob` over it, and keeps the last finished state in a `Journal`.
"""
