"""Options for the tests that `opverify.testing` makes.

pytest loads this by itself in every project of the environment, so it imports nothing and suits any version of pytest.
"""

from typing import Any

__all__: list[str] = []


def pytest_addoption(parser: Any) -> None:
    group = parser.getgroup("opverify")
    group.addoption("--opverify-profile", choices=("quick", "standard", "thorough"), help="how much each check runs")
    group.addoption("--opverify-seed", type=int, help="the seed of the cases")
    group.addoption(
        "--opverify-minutes", type=float, metavar="M", help="the time for each conformance test or statement"
    )
    group.addoption("--opverify-impl", metavar="NAME", help="the `code` of statements (default: the built-in one)")
    group.addoption("--opverify-out", metavar="DIR", help="where counterexamples go (default: opverify-out)")
