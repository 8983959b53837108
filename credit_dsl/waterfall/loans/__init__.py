"""Project a pool, line by line."""
