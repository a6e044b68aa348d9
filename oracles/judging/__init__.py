"""What counts as right: the backward error, the subject under test, and each op against the reference.

A statement uses `check.theorem` and `subject`. A run uses `implementation` too.
"""
