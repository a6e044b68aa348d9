"""`opverify checks`."""

from opverify.cli.output import Json, console, print_json
from opverify.oracles.catalogue import catalogue


def checks(as_json: Json = False) -> None:
    """List the checks, their statements and the ops that they need.

    \b
    Example:
      opverify checks
    """
    listed = [
        {
            "name": check.name,
            "source": check.source,
            "statement": check.statement,
            "needs": sorted(check.needs),
            "families": [family.name for family in check.families],
        }
        for check in catalogue().values()
    ]
    if as_json:
        print_json({"checks": listed})
        return
    names: dict[tuple[str, str], list[str]] = {}
    for check in catalogue().values():
        names.setdefault((check.source, check.statement), []).append(check.name)
    out = console()
    for (source, statement), forms in names.items():
        out.print(", ".join(forms), style="bold", soft_wrap=True)
        out.print(f"  {statement} ({source})", soft_wrap=True)
    families = {family.name for check in catalogue().values() for family in check.families}
    out.print("\nfamilies", style="bold")
    out.print(f"  {', '.join(sorted(families))}", soft_wrap=True)
