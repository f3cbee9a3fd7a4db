"""The pages of the workspace, a module for each step."""
