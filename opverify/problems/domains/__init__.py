"""Where a problem lives: convex bodies, lattices in them, and meshes from files.

`meshes.Mesh` is what others take from here. `lattices` and `imported` make one.
"""
