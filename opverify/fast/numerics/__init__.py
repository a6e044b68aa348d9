"""Arithmetic and compilation: predicates with an exact fallback, the decorators of compiled code, and threads.

The other rooms of `fast` may use every module here. Nothing here knows what a cell is.
"""
