"""Fitting models on the desktop. Needs the ``train`` extra."""
