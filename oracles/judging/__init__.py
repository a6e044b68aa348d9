"""What counts as right: the backward error, the truths, and the subject under test.

A statement uses `check.theorem` and `subject`. An op's judge uses `comparing`, `replies`, `truths` and `successions`.
A run uses `implementation` too.
"""
