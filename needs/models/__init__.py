"""Forecasters, and their combination into calibrated sample paths."""
