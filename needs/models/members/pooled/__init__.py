"""Growth learnt from the history of all locations together."""
