from opverify.problems.posing.equations import *  # noqa  # MOVED
