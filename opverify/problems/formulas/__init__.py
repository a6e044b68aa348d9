"""From the text of a formula to a function of points, with its derivatives. No text is ever executed.

Start at `functions`. Text passes through `tokens`, `syntax` and `parsing`, and a Python function through `callables`.
The masses also use `evaluation` and `symbols`.
"""
