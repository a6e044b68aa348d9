from importlib import import_module  # MOVED

from opverify.oracles.judging.successions import successive as successive  # MOVED

COMPARISONS = import_module("opverify.oracles.catalogue").comparisons()  # MOVED
