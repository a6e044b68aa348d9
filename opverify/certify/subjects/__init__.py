"""The code under test: what names it, the child process that it runs in, and the protocol that it speaks.

Others use `targets` and `program`.
"""
