from opverify.problems.posing.named import *  # noqa  # MOVED
