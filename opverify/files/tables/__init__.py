"""Node files: one table, in JSON, in text or in an archive of arrays.

Others use `table` and `formats`, and `rounding` for nodes that lie on a hull only up to rounding.
"""
