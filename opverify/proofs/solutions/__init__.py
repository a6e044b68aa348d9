"""Rational bounds on the discrete solution, and from them on the error of anybody's answer.

Start at `enclosure` and `proof`, or for sites `weights`, which are public. Commands print bounds through `decimals`.
"""
