"""The dataset: its as-of cut, its hierarchy, and its counts as repaired arrays."""
