"""Lists the packages. Everything else is in pyproject.toml.

`oracles/` and `reference/` are found at the top of the tree, and not through the symlinks in `opverify/`, which a
checkout on Windows may not have.
"""

from setuptools import find_packages, setup

own = find_packages(include=["opverify", "opverify.*"], exclude=["opverify.oracles*", "opverify.reference*"])
from_the_top = find_packages(include=["oracles", "oracles.*", "reference", "reference.*"])
setup(packages=own + [f"opverify.{name}" for name in from_the_top])
