"""Simulate a shift: the live fleet's dispatcher, with vehicles that are driven as arrays.

`shift.py` has the loop. In each tick the ShiftPlanner plans and releases, and then a kernel drives
all vehicles along what is released to them.
"""
