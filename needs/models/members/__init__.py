"""The forecasters, one to a file or folder."""
