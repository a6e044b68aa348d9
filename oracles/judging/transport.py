from importlib import import_module  # MOVED

with_own_masses = import_module("opverify.oracles.ops.transport").with_own_masses  # MOVED
