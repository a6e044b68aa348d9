"""What a verdict covers and what it leaves out, in words."""

from opverify.certify.reports.reach import reach, sizes_in_words
from opverify.certify.reports.words import counted, listed
from opverify.certify.results import FAIL, SKIPPED, Report
from opverify.oracles.wire import OPS


def extent(report: Report) -> str:
    """How much of the plan ran."""
    tallies = [tally for result in report.results for tally in result.tallies]
    unreached = sum(tally.unreached for tally in tallies)
    if report.is_campaign:
        return f"{len(tallies) - unreached} of {len(tallies)} families searched"
    ran = sum(tally.cases for tally in tallies)
    return f"{ran} of {counted(ran + unreached)} ran"


def tolerances(report: Report) -> str:
    """Those that were used, with the ops that claim others."""
    settings, declared = report.settings, report.declared
    parts = [f"tolerance {float(settings.tolerance):g}"]
    if any(OPS[op].solves for op in declared.ops):
        parts.append(f"{float(settings.solve_tolerance):g} for solutions")
    for op in declared.limits:
        own = settings.for_ops(declared, [op])
        if own.tolerance != settings.tolerance:
            parts.append(f"{float(own.tolerance):g} for {op}")
        if OPS[op].solves and own.solve_tolerance != settings.solve_tolerance:
            parts.append(f"{float(own.solve_tolerance):g} for the solutions of {op}")
    return ", ".join(parts)


def _judged(report: Report) -> dict[str, set[int]]:
    """For each op, the dimensions in which some case was judged."""
    ran = [(check, tally.dim) for check, tally in report.tallies if tally.cases]
    return {op: {dim for check, dim in ran if op in check.needs} for op in report.declared.ops}


def judged_range(report: Report) -> str:
    """The ops, dimensions and sizes that were judged."""
    tallies = [tally for result in report.results for tally in result.tallies if tally.cases]
    if not tallies:
        return "nothing"
    ops_in: dict[str, list[str]] = {}
    for op, dims in _judged(report).items():
        if dims:
            ops_in.setdefault(_dims_in_words(dims), []).append(op)
    parts = [f"{', '.join(ops)} in {dims}" for dims, ops in ops_in.items()]
    what = "; ".join(parts) or f"the reference alone in {_dims_in_words({tally.dim for tally in tallies})}"
    site_ops = [op for ops in ops_in.values() for op in ops if OPS[op].of_sites]
    targets = dict.fromkeys(kind for op in site_ops for kind in report.declared.for_ops([op]).needs.targets)
    if targets and not report.is_on_files:
        what += f" ({', '.join(targets)})"
    sizes = [tally.largest for tally in tallies] + [f.shrunk_from or f.case.size for f in report.findings]
    return f"{what}, on up to {max(sizes)} nodes"


def _dims_in_words(dims: set[int]) -> str:
    return " and ".join(f"{dim}D" for dim in sorted(dims))


def scope(report: Report) -> list[str]:
    """What the first line of the screen says, as sentences."""
    return [f"It covers {judged_range(report)}: {report.inputs}.", f"It was judged at {tolerances(report)}."]


def caveats(report: Report) -> list[str]:
    """Whatever qualifies the verdict, the most important first."""
    sentences = [_not_reached(report), *report.notes, *_declared(report), *_not_judged(report)]
    known = {finding.name for finding in report.findings if finding.known}
    if known:
        sentences.append(f"It excuses {counted(len(known), 'known failure')}.")
    rows = reach(report)
    if len({row["largest"] for row in rows}) > 1 and not report.is_on_files:
        sentences.append(f"The most nodes answered rightly: {sizes_in_words(rows)}.")
    return [sentence for sentence in sentences if sentence]


def _not_reached(report: Report) -> str:
    settings = report.settings
    if not any(result.unreached for result in report.results):
        return ""
    if settings.fail_fast and report.verdict == FAIL:
        return f"It stopped at the first failure: {extent(report)}."
    lacking = [result.check.name for result in report.results if result.lacks_core]
    core = f", and the core lacks {listed(lacking)}" if lacking else ""
    remedy = "; --minutes buys more" if settings.minutes and not report.was_interrupted else ""
    return f"Only {extent(report)}{core}{remedy}."


def _declared(report: Report) -> list[str]:
    """What the code's greeting and the options keep from it."""
    declared, settings, sentences = report.declared, report.settings, []
    general = declared.needs
    if general.words:
        left_out = "; ".join(map(general.left_out, general.words))
        sentences.append(f"Its needs ({', '.join(general.words)}) leave out {left_out}.")
    for op, own in declared.limits.items():
        words = [word for word in own.needs.words if word not in general.words]
        if words:
            sentences.append(
                f"The needs of {op} ({', '.join(words)}) leave out {'; '.join(map(own.needs.left_out, words))}."
            )
    fewest = {op: declared.for_ops([op]).min_nodes for op in declared.ops}
    floors = [f"{count} for {op}" for op, count in fewest.items() if count]
    if floors:
        sentences.append(f"Its min_nodes leaves out cases of fewer nodes than {', '.join(floors)}.")
    if settings.max_nodes:
        sentences.append(f"--max-nodes leaves out cases of more than {settings.max_nodes} nodes.")
    if settings.only and not report.is_on_files:
        sentences.append(f"Only these were chosen: {listed(settings.only)}.")
    if settings.skip:
        sentences.append(f"These were left out by --skip: {listed(settings.skip)}.")
    return sentences


def _not_judged(report: Report) -> list[str]:
    sentences = []
    missed = [
        f"{op} in {dim}D"
        for op, dims in _judged(report).items()
        for dim in report.declared.for_ops([op]).dims
        if dim not in dims
    ]
    if missed and report.is_whole_suite:
        sentences.append(f"Nothing was judged of {listed(missed)}.")
    skipped = [result for result in report.results if result.status == SKIPPED and result.applies]
    # A run that stopped early has already said how little it reached.
    has_stopped = any(r.lacks_core for r in report.results) or (report.settings.fail_fast and report.findings)
    names = [result.check.name for result in skipped if not (has_stopped and result.unreached)]
    if names:
        sentences.append(f"These checks were skipped, and are not passes: {listed(names)}.")
    undecided = [r for r in skipped if r.check.is_comparison and any(tally.undecided for tally in r.tallies)]
    sentences += [f"{result.check.name} is {result.reason}." for result in undecided[:1]]
    compared = [tally for check, tally in report.tallies if check.is_comparison]
    beyond = sorted({tally.family for tally in compared if tally.out_of_scope})
    if beyond:
        sentences.append(f"Cases beyond what it declares were left out of: {listed(beyond)}.")
    return sentences
