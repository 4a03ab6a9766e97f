"""Kernels: plain functions over arrays and caller-owned state, run without the GIL.

A stateful kernel has ``new_state()``. Its state is an array of 8-byte words that holds no
pointer, so it can be stored and read back on another machine. ``frames.h`` gives the layouts.
"""
