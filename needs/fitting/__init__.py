"""Growth curves fitted to a dataset: what `needs fit` reports."""
