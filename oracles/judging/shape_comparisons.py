from importlib import import_module  # MOVED

judge_mesh = import_module("opverify.oracles.ops.mesh").judge_mesh  # MOVED
