"""Simulates a program on a model of the firmware, to find its marks, its time and its faults.

    bytes -> a reader per dialect -> actions -> planner -> timed spans -> tracer -> marks, faults

`program` runs a whole file through these stages. A virtual board in `firmware` adds the serial
protocol and a clock. Nothing here is shared with the writers.
"""
