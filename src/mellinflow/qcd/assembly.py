"""From the closed forms of the parts to whole results, and the checks that these must pass."""

from collections.abc import Iterable, Mapping, Sequence
from math import prod

from mellinflow.errors import CheckError
from mellinflow.modular.lift import chinese_remainders, rational
from mellinflow.modular.primes import residue
from mellinflow.qcd.matching import ELEMENT_OF
from mellinflow.qcd.renormalisation import Part, Renormalised
from mellinflow.qcd.selection import Selection
from mellinflow.sums.formula import COLOURS, Formula, product_of
from mellinflow.sums.harmonic import exact_values
from mellinflow.sums.mellin import Distribution, inverse_mellin, mellin
from mellinflow.sums.parser import parse
from mellinflow.sums.printer import Printer, text

_SUM_RULES = (("qg", "gg"), ("ns", "ps", "gq"))


def assemble(parts: Iterable[tuple[Part, Formula]]) -> dict[str, Formula]:
    """Each result as one formula, with its colour factors."""
    results: dict[str, Formula] = {}
    for part, formula in parts:
        term = formula * parse(f"{part.colour}*{part.constant}", None)
        results[part.name] = results.get(part.name, Formula({})) + term
    return dict(sorted(results.items(), key=lambda item: result_order(item[0])))


def result_order(name: str) -> tuple[int, str, str]:
    """Anomalous dimensions, splitting functions, matrix elements: each by order and channel."""
    kind, _, rest = name.partition("_")
    return ("gamma", "P", "A").index(kind), rest[-1], rest


def by_colour(formula: Formula, variable: str = "N") -> dict[str, str]:
    parts = formula.by_symbols(COLOURS).items()
    return {Printer().monomial(colour): text(part, variable) for colour, part in parts}


def from_colours(texts: Mapping[str, str], variable: str = "N") -> Formula:
    """The inverse of `by_colour`."""
    return Formula.total(parse(text, variable) * parse(c, None) for c, text in texts.items())


def partial_results(names: Iterable[str], selection: Selection) -> dict[str, str]:
    """What the incomplete results hold, by name."""
    channels = ((name, name.split("_")) for name in names if not name.startswith("A_"))
    notes = {name: selection.limits(channel, int(order)) for name, (_, channel, order) in channels}
    return {name: note for name, note in notes.items() if note}


def splitting_function(gamma: Formula) -> Distribution:
    """P(x), with γ(N) = −∫ x^(N−1) P(x) dx. Its moments are taken again as a check."""
    distribution = inverse_mellin(-gamma)
    if mellin(distribution).projected(0) + gamma:
        raise CheckError("the moments of a splitting function differ from its anomalous dimension")
    return distribution


def second_moments(results: Mapping[str, Formula]) -> dict[str, Formula]:
    found = {name: exact_values(formula, [2])[0] for name, formula in results.items()}
    if poles := [name for name, value in found.items() if value is None]:
        raise CheckError(f"{poles[0]} has a pole at N = 2")
    return {name: value for name, value in found.items() if value is not None}


def check_sum_rule(moments: Mapping[str, Formula], selection: Selection) -> int:
    """Momentum is conserved: each column sums to zero at N = 2. Returns the terms that cancel."""
    checked = 0
    for channels in _SUM_RULES:
        for order in range(selection.loops):
            if not all(selection.has(ELEMENT_OF[name], order + 1) for name in channels):
                continue
            gammas = [f"gamma_{name}_{order}" for name in channels]
            complete = all(n in ("ps", "qg") or selection.completes(n, order) for n in channels)
            for names in gammas, [f"A_{ELEMENT_OF[name]}_{order + 1}" for name in channels]:
                terms = [moments[name] for name in names if name in moments]
                for factors in Formula.total(terms).terms:
                    if complete or any(atom[0] == "TF" for atom, _ in factors):
                        raise CheckError(
                            f"the momentum sum rule fails: {' + '.join(names)} has a term with "
                            f"{text(product_of(factors))} at N = 2"
                        )
                checked += len({factors for term in terms for factors in term.terms})
    return checked


def exact_moments(
    images: Sequence[Renormalised], primes: Sequence[int], moment: int
) -> dict[str, Formula]:
    """Each result at one even N, lifted from all primes but the last, which confirms it."""
    tables = [
        dict(zip(i.parts, i.values[:, moment // 2 - 1].tolist(), strict=True)) for i in images
    ]
    parts = sorted({part for table in tables for part, value in table.items() if value})
    *known, last = ([table.get(part, 0) for part in parts] for table in tables)
    modulus, found = prod(primes[:-1]), []
    for part, value, other in zip(parts, chinese_remainders(known, primes[:-1]), last, strict=True):
        number = rational(value, modulus, margin_bits=4)
        if number is None or residue(number, primes[-1]) != other:
            raise CheckError(
                f"{part.name} at N = {moment} is too long for {len(primes)} primes: "
                f"resume with --set primes={len(primes) + 1}"
            )
        found.append((part, Formula.of(number)))
    return assemble(found)
