"""From a user's formulas, or a problem's name, to an equation in a domain and to its discrete problem.

Start at `posed`.
"""

from opverify.problems.posing.posed import Posed, build, Specification as Statement  # noqa  # MOVED
