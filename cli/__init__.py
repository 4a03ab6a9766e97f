"""The ``kinetrace`` command: parse, call, print. Commands import what they need when run."""
