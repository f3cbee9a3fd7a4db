"""Simulated epidemics: the bundled examples, and those that the pretrained member learns from."""
