"""A neural network that was trained on simulated epidemics alone."""
