"""A graph's Feynman rules, multiplied together and projected, as text for FORM.

The text uses the vectors q0, q1, … of the distinct lines, p and Delta, the indices mu0, mu1, …
and rho, and the symbols x and w0, w1, … for the lines' propagators 1/(q² − m²).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product

from mellinflow.amplitudes import rules
from mellinflow.amplitudes.colour import colour_factors
from mellinflow.amplitudes.elements import GHOST, GLUON, HEAVY, LIGHT, OPERATORS, Element
from mellinflow.amplitudes.rules import Port, Structure
from mellinflow.diagrams.graph import Graph, Leg, Momentum
from mellinflow.errors import InputError
from mellinflow.reduction.family import Line
from mellinflow.reduction.topology import oriented

PROJECTORS = ("feynman", "physical")
GAUGE_HEIGHT = 20


@dataclass(frozen=True)
class Conventions:
    """The choices on which no result may depend.

    The gluon propagator is −i (g^μν − gauge k^μ k^ν/k²)/k². The projector for external gluons
    is "feynman", −g^μν with the diagrams with external ghosts, or the "physical" sum.
    """

    gauge: Fraction = Fraction(0)
    projector: str = "feynman"

    def __post_init__(self) -> None:
        if self.projector not in PROJECTORS:
            raise InputError(f"the projector is {' or '.join(PROJECTORS)}, not {self.projector!r}")
        if max(abs(self.gauge.numerator), self.gauge.denominator) > GAUGE_HEIGHT:
            raise InputError(
                f"the gauge parameter {self.gauge} must have a numerator and a denominator "
                f"of at most {GAUGE_HEIGHT} in size"
            )


@dataclass(frozen=True)
class Contribution:
    """One choice of a structure at each vertex, with its colour factors."""

    colours: dict[str, Fraction]
    tensor: str


@dataclass(frozen=True)
class Integrand:
    """A graph of a matrix element, whose operator has no momentum."""

    element: Element
    graph: Graph

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """The distinct quadratic propagators."""
        return tuple(dict.fromkeys(self._line(n) for n in range(len(self.graph.lines))))

    @cached_property
    def quark_loops(self) -> list[list[int]]:
        """The vertices on each quark line, against its arrow. The projector closes the open one."""
        graph = self.graph
        left = [n for n, legs in enumerate(graph.vertices) if legs[1].field in (LIGHT, HEAVY)]
        loops = []
        while left:
            loop = [left[0]]
            while (following := self._upstream(loop[-1])) != loop[0]:
                loop.append(following)
            loops.append(loop)
            left = [n for n in left if n not in loop]
        return loops

    def closed_loops(self, field: str) -> list[list[int]]:
        """The closed loops of one kind of quark."""
        arrivals = [legs[1] for legs in self.graph.vertices]
        return [
            loop
            for loop in self.quark_loops
            if all(arrivals[n].field == field and arrivals[n].line >= 0 for n in loop)
        ]

    @cached_property
    def operator_vertex(self) -> int | None:
        ends = (leg.end for leg in self.graph.externals if leg.field in OPERATORS)
        return next((end.vertex for end in ends), None)

    def contributions(self) -> dict[tuple[Momentum, ...], list[Contribution]]:
        """The products of the vertices with non-zero colour, by their linear propagators."""
        found: dict[tuple[Momentum, ...], list[Contribution]] = {}
        for choice in product(*map(self._structures, range(len(self.graph.vertices)))):
            colours = colour_factors(
                [structure.colour for structure in choice],
                quark_average=self.element.external == LIGHT,
                flavour_sums=len(self.closed_loops(LIGHT)),
            )
            if colours:
                linear = tuple(sorted(q for structure in choice for q in structure.linear))
                tensor = "*".join(structure.tensor for structure in choice)
                found.setdefault(linear, []).append(Contribution(colours, tensor))
        return found

    def shared_factor(self, conventions: Conventions) -> str:
        """What multiplies each contribution: projector, propagators and Dirac matrices."""
        factors = [self._projector(conventions.projector)]
        for n, line in enumerate(self.graph.lines):
            number = self.lines.index(self._line(n))
            if line.field == GLUON:
                ends = f"mu{2 * n + 2}", f"mu{2 * n + 3}"
                vector, inverse = f"q{number}", f"w{number}"
                factors.append(rules.gluon_propagator(*ends, vector, inverse, conventions.gauge))
            elif line.field == GHOST:
                factors.append(rules.ghost_propagator(f"w{number}"))
        for spin_line, loop in enumerate(self.quark_loops, 1):
            factors += self._dirac_matrices(spin_line, loop)
        return "*".join(factors)

    def _projector(self, gluon_projector: str) -> str:
        """The projector's Lorentz part and its normalisation.

        An operator's tree graph is 2, or 2 (D − 2) for a sum over polarisations. Ghosts and
        antighosts each take one polarisation away. A self-energy is contracted with Δ in place of
        p, which leaves its coefficient of p^μ p^ν, pslash or p².
        """
        if self.element.operator is None:
            gluon = "Delta(mu0)*Delta(mu1)/x^2"
            return {GLUON: gluon, LIGHT: "1/4/x", GHOST: "1/x"}[self.element.external]
        axial = "+(p(mu0)*Delta(mu1)+Delta(mu0)*p(mu1))/x" if gluon_projector == "physical" else ""
        gluon = f"(-d_(mu0,mu1){axial})/2"
        return {GLUON: gluon, LIGHT: "1/4", GHOST: "(-1)"}[self.element.external]

    def _dirac_matrices(self, spin_line: int, loop: list[int]) -> Iterator[str]:
        for vertex in loop:
            ports = self._ports(vertex)
            yield f"g_({spin_line},{'Delta' if vertex == self.operator_vertex else ports[2].index})"
            arrival = self.graph.vertices[vertex][1]
            if arrival.line < 0:
                yield f"g_({spin_line},{'p' if self.element.operator else 'Delta'})"
            else:
                inverse = f"w{self.lines.index(self._line(arrival.line))}"
                massive = arrival.field == HEAVY
                yield rules.quark_propagator(spin_line, ports[1].vector, inverse, massive)

    def _structures(self, vertex: int) -> list[Structure]:
        ports, legs = self._ports(vertex), self.graph.vertices[vertex]
        field = legs[1].field
        if vertex == self.operator_vertex:
            return rules.gluon_operator(*ports) if field == GLUON else rules.quark_operator(*ports)
        if field == GLUON and len(ports) == 3:
            return rules.three_gluon_vertex(*ports)
        if field == GLUON:
            return rules.four_gluon_vertex(*ports)
        if field != GHOST:
            return rules.quark_vertex(*ports)
        if legs[0].line < 0 and self.element.operator is None:
            ports[0] = replace(ports[0], vector="-Delta")
        return rules.ghost_vertex(*ports)

    def _ports(self, vertex: int) -> list[Port]:
        legs = self.graph.vertices[vertex]
        return [self._port(leg) for leg in legs if leg.field not in OPERATORS]

    def _port(self, leg: Leg) -> Port:
        """Both external legs have the colour index 0, which averages over their colour."""
        momentum = self._momentum(leg.momentum)
        backward = momentum != oriented(momentum)
        name = "p" if leg.line < 0 else f"q{self.lines.index(self._line(leg.line))}"
        number = max(leg.line + 1, 0)
        return Port(number, f"mu{2 * number + backward}", "-" * backward + name, momentum)

    def _upstream(self, vertex: int) -> int:
        """The vertex from which a quark arrives."""
        line = self.graph.vertices[vertex][1].line
        if line >= 0:
            return self.graph.lines[line].tail.vertex
        return next(leg.end.vertex for leg in self.graph.externals if not leg.incoming)

    def _line(self, number: int) -> Line:
        line = self.graph.lines[number]
        return Line(oriented(self._momentum(line.momentum)), line.field == HEAVY)

    def _momentum(self, momentum: Momentum) -> Momentum:
        return momentum[: self.graph.loops + 1]
