"""Mesh files in, and solutions out to ParaView.

Others use `meshfiles`, and `cells` for what it returns. A format has a reader of its own only where meshio has none, or
loses cells, or refuses what the format's usual programs write.
"""
