"""A run: which cases in what order, who judges them, and how a failure is shrunk.

Start at `runner`. Campaigns also use `plans`, `pools`, `workers` and `shrink`.
"""
