"""Every picture. Each takes plain data, and draws only what was computed.

`figures` makes and saves a matplotlib figure, and `shapes` turns exact bodies into outlines. Only the modules that draw
with matplotlib import it, since that takes half a second.
"""
