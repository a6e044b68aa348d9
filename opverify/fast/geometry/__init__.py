"""The lower hull of the lifted nodes, and the cells and the envelope that follow from it.

Start at `operations`, which has the public functions. The solver also uses `nodes`, `hull`, `cells` and `location`.
`hull` rests on `simplices`, `walking` and `insertion`, and `cells` on `edges` and `heights`.
"""
