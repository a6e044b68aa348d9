"""From a user's formulas, or a problem's name, to an equation in a domain and to its discrete problem.

Start at `posed`.
"""
