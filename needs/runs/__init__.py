"""A run and its folder, which the command line and the app both call."""
