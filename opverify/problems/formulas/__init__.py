"""From the text of a formula to a function of points, with its derivatives. Nothing that a user wrote is executed.

Start at `functions`. The masses also use `evaluation` and `symbols`.
"""
