"""Where these names lived in earlier releases."""

from opverify import Solution, plot, prove, solve

__all__ = ["Solution", "plot", "prove", "solve"]
