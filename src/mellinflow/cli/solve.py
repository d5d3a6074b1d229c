"""mellinflow solve FILE"""

import json
from argparse import Namespace

from mellinflow.cli.guess import as_text, configure, examine
from mellinflow.recurrences.symbolic import solve_parts

__all__ = ["configure", "run"]


def run(arguments: Namespace) -> int:
    parts, report = examine(arguments)
    solution = solve_parts(parts, report["start"])
    report |= {"closed_form": solution.closed_form, "closed_form_from": solution.holds_from}
    if solution.closed_form is None:
        factors = [factor.formulas() for factor in solution.factors]
        report |= {"reason": solution.reason, "factors": factors, "order_left": solution.order_left}
        ends = (f"  ({a})*f(N) + ({b})*f(N + {report['step']})" for a, b in factors)
        verdict = "\n".join([f"No closed form: {solution.reason}.", *ends])
    else:
        verdict = f"Proved from N = {solution.holds_from} on:\nf(N) = {solution.closed_form}"
    print(json.dumps(report, indent=2) if arguments.json else f"{as_text(report)}\n\n{verdict}")
    return 0
