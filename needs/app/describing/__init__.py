"""The screen on which a file is described: its `keys`, the `form` that they make, and the `sheet` beside it."""
