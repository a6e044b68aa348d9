from opverify.problems.scaling.sites import *  # noqa  # MOVED
