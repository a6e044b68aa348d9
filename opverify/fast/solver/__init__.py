"""Newton's method on the measures, and the linear solves that it needs.

Start at `newton`, which has the public functions. The prover borrows `linear`.
"""
