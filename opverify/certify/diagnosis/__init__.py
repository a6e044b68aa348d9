"""Why an answer is wrong. A diagnosis is an experiment: it is stated only if it gives the code's own answer.

Others use `explainer` alone.
"""
