"""From files to tables: first bytes to cells, then cells to meaning."""
