"""Cells of weighted sites in a box, a polytope or a periodic domain, each clipped by the sites that can reach it.

Start at `diagram`, which has the public function. `passes` runs the kernel of `cells` over all sites. That takes the
sites to cut a cell by from a `search` or from lists of `neighbours`, and `cutting` and `clipping` do the cuts.
"""
