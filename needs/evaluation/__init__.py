"""Scores, backtests and hub files."""
