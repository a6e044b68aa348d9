"""Where these names lived in earlier releases."""

from opverify import Solution, Transport, plot, prove, solve

__all__ = ["Solution", "Transport", "plot", "prove", "solve"]
