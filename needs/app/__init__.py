"""The browser workspace: a thin layer over the functions that the commands call."""
