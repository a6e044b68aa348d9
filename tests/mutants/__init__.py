"""How many mechanically made faults the quick profile catches. `tox -e mutants` measures it."""
