"""Why an answer is wrong. A diagnosis is a prediction, and is said only if the code does as predicted.

`cause` says what a cause is and how it is confirmed, `causes/` holds each of them, and `experiments` makes the fresh
cases. Others use `explainer` alone.
"""
