"""What a check runs on: cases, the families that make them, and where their choices come from.

Others may use every module here. Nothing here asks an implementation anything.
"""
