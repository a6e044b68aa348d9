"""Cells of weighted sites in a box, a polytope or a periodic domain, each clipped by the sites that can reach it.

Start at `diagram`, which has the public function. The solver also uses `reading`, `frames`, `sites` and `tree`.
"""
