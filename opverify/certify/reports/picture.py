"""What the picture of a finding shows."""

from dataclasses import replace

from opverify.certify.diagnosis.experiments import at_fault
from opverify.certify.results import Finding
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging import replies
from opverify.oracles.judging.check import Kind
from opverify.oracles.wire import OPS
from opverify.plotting.failures import Failure, latex_table, svg_picture, tikz_figure
from opverify.reference.linear import vector

# A table of more points than this does not fit on a page.
MOST_IN_A_PAPER = 40
PREAMBLE = r"% Needs \usepackage{tikz} and \usepackage{booktabs}."


def picture_of(finding: Finding) -> str:
    """An SVG picture, which is a whole file and may also stand inside a page."""
    return svg_picture(failure_of(finding))


def latex_of(finding: Finding) -> str:
    """A figure and a table, for a paper to input."""
    failure, check = failure_of(finding), catalogue()[finding.check]
    caption = f"A counterexample to: {check.statement}"
    return "\n".join([PREAMBLE, tikz_figure(failure, caption), latex_table(failure, "The counterexample, exactly.")])


def failure_of(finding: Finding) -> Failure:
    case, node, check = finding.shown, finding.violation.node, catalogue()[finding.check]
    # A user's statement may take a problem and a function. Then the function is the one to draw.
    is_function = check.is_users and any(case.values[i] for i in case.interior)
    masses = None if is_function else case.masses
    failure = Failure(
        case,
        name=case.labels.get("values", "") if check.is_users else "",
        masses=masses,
        columns={name: column for name, column in case.columns.items() if column is not masses},
        focus=node if node is not None and node < case.size else None,
        missed=finding.missed,
        across=finding.violation.neighbour,
    )
    if not finding.asked:
        return failure
    exchange = at_fault(finding.asked, finding.violation)
    op = OPS[exchange.request["op"]]
    if op.takes_formulas and masses is None and case.values == exchange.case.values:
        return replace(failure, has_values=False)
    if finding.violation.kind != "wrong" or check.kind is Kind.STATEMENT:
        return failure
    if op.reply == "centroids" and node is not None:
        claimed = replies.points(exchange.answer, case.size, case.dim)[node]
        return replace(failure, claimed=[claimed] if claimed else [], is_of_centroid=True)
    if op.row == "point":
        return replace(failure, claimed=[vector(row) for row in exchange.answer])
    if op.row == "simplex":
        return replace(failure, simplices=replies.simplices(exchange.answer, case.dim, case.size))
    return failure
