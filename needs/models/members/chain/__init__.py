"""Infection curves, passed through lag regressions to each need."""
