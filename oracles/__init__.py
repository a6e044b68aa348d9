"""What must hold: the paper's statements, the judging that they share, and the inputs that they run on.

Others use `catalogue` for the checks, `outcomes` for how one ends, and the rooms `inputs` and `judging`.
"""

from opverify.oracles import former_names

__all__: list[str] = []

former_names.install()
