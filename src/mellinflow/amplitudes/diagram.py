"""The diagrams of a matrix element, and the colour factors that each of them feeds."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction

from mellinflow.amplitudes.elements import ELEMENTS, HEAVY, LIGHT, OPERATORS, Element
from mellinflow.amplitudes.integrand import Contribution, Integrand
from mellinflow.amplitudes.qcd_model import qcd_model
from mellinflow.diagrams.generate import generate
from mellinflow.diagrams.graph import Graph, Momentum
from mellinflow.diagrams.model import Model
from mellinflow.diagrams.process import Process
from mellinflow.errors import InputError
from mellinflow.reduction.topology import has_scale

MOST_LOOPS = 3
"""Beyond this order the model lacks operator vertices, snails count, and colour needs d^abcd."""


@dataclass(frozen=True)
class Diagram:
    """A one-particle irreducible graph with a heavy quark.

    `weight` includes the sign. `colours` are the selected colour factors to which the diagram
    contributes: none if it vanishes.
    """

    element: str
    loops: int
    number: int
    graph: Graph
    weight: Fraction
    heavy_loops: int
    colours: tuple[str, ...]

    def integrand(self) -> Integrand:
        return Integrand(ELEMENTS[self.element], self.graph)

    def contributions(self) -> dict[tuple[Momentum, ...], list[Contribution]]:
        """The integrand's contributions to the selected colour factors."""
        selected: dict[tuple[Momentum, ...], list[Contribution]] = {}
        for linear, group in self.integrand().contributions().items() if self.colours else ():
            for term in group:
                if colours := {c: v for c, v in term.colours.items() if c in self.colours}:
                    selected.setdefault(linear, []).append(replace(term, colours=colours))
        return selected


def list_diagrams(
    element: str,
    loops: int,
    *,
    colours: Collection[str] | None = None,
    model: Model | None = None,
    generator: str = "form",
    qgraf: str = "qgraf",
) -> tuple[Diagram, ...]:
    """All diagrams of a matrix element or self-energy, set up for some colour factors or all.

    >>> [diagram.colours for diagram in list_diagrams("Qg", 1)]
    [('TF',), ('TF',), ('TF',), ('TF',)]
    """
    if element not in ELEMENTS:
        raise InputError(f"there is no matrix element {element!r}, only {', '.join(ELEMENTS)}")
    if not 1 <= loops <= MOST_LOOPS:
        raise InputError(f"the QCD model serves 1 to {MOST_LOOPS} loops, not {loops}")
    kind = ELEMENTS[element]
    incoming = (kind.external, kind.operator) if kind.operator else (kind.external,)
    process = Process(incoming, (kind.external,), loops, ("onepi", "nosnail"), (HEAVY,))
    graphs = generate(
        _with_operator(model or qcd_model(), kind), process, generator=generator, qgraf=qgraf
    )
    integrands = [Integrand(kind, graph) for graph in graphs]
    return tuple(
        Diagram(
            element,
            loops,
            number,
            integrand.graph,
            integrand.graph.sign * integrand.graph.weight,
            len(integrand.closed_loops(HEAVY)),
            tuple(c for c in _colours(integrand) if colours is None or c in colours),
        )
        for number, integrand in enumerate(filter(_belongs, integrands), 1)
    )


def _with_operator(model: Model, element: Element) -> Model:
    """The model with this element's operator alone."""
    foreign = set(OPERATORS) - {element.operator}
    return replace(model, vertices=tuple(v for v in model.vertices if foreign.isdisjoint(v.fields)))


def _belongs(integrand: Integrand) -> bool:
    """The light quarks' operator is the non-singlet one, which vanishes on a closed loop."""
    return not any(integrand.operator_vertex in loop for loop in integrand.closed_loops(LIGHT))


def _colours(integrand: Integrand) -> list[str]:
    # With both external legs on one vertex, the vacuum integral contracts two vectors Δ.
    entries = {leg.end.vertex for leg in integrand.graph.externals if leg.field not in OPERATORS}
    if len(entries) == 1 or not has_scale(integrand.lines):
        return []
    groups = integrand.contributions().values()
    return sorted({colour for group in groups for term in group for colour in term.colours})
