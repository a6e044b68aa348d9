"""From f to a mass for each node: quadrature rules, and what they would miss at kinks and in short waves.

Others use `rules`, `kinks` and `waves`.
"""
