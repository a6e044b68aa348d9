"""Convergence studies: errors on finer and finer lattices, and their tables.

Start at `study`.
"""
