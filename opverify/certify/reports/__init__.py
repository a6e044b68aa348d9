"""What a run found, as data, as a page and as JUnit.

Others use `summary` and `writers`.
"""
