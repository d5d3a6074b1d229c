"""The condition from which every pole formula follows:  A = Z^−1(N_F + 1) · Â · Z(N_F)  is finite.

Everything here is an `Expansion`: a list of series in ε, by the power of the coupling. The
coefficients may be moments or symbols. The constants of QCD below are all that is taken as given.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mellinflow.sums.laurent import Series, epsilon

Expansion = list[Series]
Matrix = list[list[Expansion]]
Gammas = Mapping[str, Sequence[Any]]
"""ns, ps, qg, gq and gg by order, with ps and qg for one flavour."""

ELEMENT_OF = {"ns": "qq_ns", "gq": "gq", "gg": "gg", "ps": "Qq_ps", "qg": "Qg"}
"""The matrix element whose single pole holds each anomalous dimension."""

_DEPTH = 3
_ZERO, _ONE = Series({}), Series.of(1)


@dataclass(frozen=True)
class Constants:
    """β0, β1 for N_F flavours, their changes with the heavy quark, and the mass counterterms."""

    flavours: Any
    logarithm: Any
    zeta2: Any
    zeta3: Any
    beta: tuple[Any, Any]
    beta_heavy: tuple[Any, Any]
    beta1_heavy_finite: Any
    mass: tuple[Series, Series]


def qcd_constants(lift: Callable[[str], Any], *, with_logarithm: bool) -> Constants:
    """`lift` turns a formula's text into a coefficient."""
    first = {-1: "6*CF", 0: "-4*CF", 1: "CF*(4 + 3/4*z2)"}
    second = {
        -2: "CF*(18*CF - 22*CA + 8*TF*(NF + 1))",
        -1: "CF*(-45/2*CF + 91/2*CA - 14*TF*(NF + 1))",
    }
    one, two = (Series({k: lift(c) for k, c in dm.items()}, max(dm)) for dm in (first, second))
    return Constants(
        flavours=lift("NF"),
        logarithm=lift("L" if with_logarithm else "0"),
        zeta2=lift("z2"),
        zeta3=lift("z3"),
        beta=(lift("11/3*CA - 4/3*TF*NF"), lift("34/3*CA**2 - 4*(5/3*CA + CF)*TF*NF")),
        beta_heavy=(lift("-4/3*TF"), lift("-4*(5/3*CA + CF)*TF")),
        beta1_heavy_finite=lift("(15*CF - 32/9*CA)*TF"),
        mass=(one, two),
    )


def _sum(*parts: Expansion) -> Expansion:
    return [sum(terms, _ZERO) for terms in zip(*parts, strict=True)]


def _times(a: Expansion, b: Expansion) -> Expansion:
    return [sum((a[i] * b[k - i] for i in range(k + 1)), _ZERO) for k in range(len(a))]


def _unit(size: int, value: Any = 1) -> Expansion:
    return [Series.of(value)] + [_ZERO] * (size - 1)


def _composed(outer: Expansion, inner: Expansion) -> Expansion:
    """outer(inner(a)), where inner has no constant term."""
    result = _unit(len(inner), 0)
    for coefficient in reversed(outer[: len(inner)]):
        result = _sum(_times(result, inner), _unit(len(inner), coefficient))
    return result


def _product(left: Matrix, right: Matrix) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[_sum(*map(_times, row, column)) for column in columns] for row in left]


def with_reducible_parts(irreducible: Mapping[str, Expansion]) -> dict[str, Expansion]:
    """The bare matrix elements: the irreducible diagrams times the external field's residue."""
    size = len(irreducible["Qg"])
    geometric = [_ONE * (-1) ** k for k in range(size)]
    gluon, ghost, quark = (
        _composed(geometric, irreducible[f"{field}_self"]) for field in ("gluon", "ghost", "quark")
    )
    own = {
        e: _sum(irreducible[e], _unit(size, int(e in ("qq_ns", "gg")))) for e in ELEMENT_OF.values()
    }
    return {
        element: _sum(_times(value, gluon), _times(irreducible[f"{element}_ghost"], ghost))
        if element in ("Qg", "gg")
        else _times(value, quark)
        for element, value in own.items()
    }


def _z_factor(gamma: Matrix, beta: Sequence[Any], *, inverse: bool) -> Matrix:
    """The solution of dZ/d ln μ = Z γ, or that of dZ^−1/d ln μ = −γ Z^−1, order by order."""
    span, size = range(len(gamma)), len(gamma[0][0])
    z = [[_unit(size, int(i == j)) for j in span] for i in span]
    for k in range(1, size):
        change = _product(gamma, z) if inverse else _product(z, gamma)
        for i in span:
            for j in span:
                total = change[i][j][k] * (-1 if inverse else 1)
                for n, b in enumerate(beta[: k - 1]):
                    total += z[i][j][k - 1 - n] * b * (2 * (k - 1 - n))
                z[i][j][k] = total * epsilon(-1) * Fraction(1, k)
    return z


class Matching:
    """Bare matrix elements in terms of a_s(N_F + 1) and the on-shell mass, through `loops`."""

    def __init__(self, bare: Mapping[str, Expansion], constants: Constants, loops: int) -> None:
        self.constants, self.size = constants, loops + 1
        b0, b1 = self._beta = [
            a + b for a, b in zip(constants.beta, constants.beta_heavy, strict=True)
        ]
        pole, double = epsilon(-1), epsilon(-2)
        coupling = [_ZERO, _ONE, pole * b0 * 2, pole * b1 + double * (b0 * b0) * 4][: self.size]
        self._light_coupling = self._decoupled(coupling)
        self._bare = {
            element: _composed(self._with_mass(series[: self.size]), coupling)
            for element, series in bare.items()
        }

    def _scale(self, loops: int) -> Series:
        """(m²/μ²)^(ε/2) for each loop."""
        return (epsilon() * self.constants.logarithm * Fraction(loops, 2)).exp(_DEPTH)

    def _decoupled(self, bare: Expansion) -> Expansion:
        """a_s(N_F), from its relation to the bare coupling."""
        c, pole = self.constants, epsilon(-1)
        f = Series({2: c.zeta2 * Fraction(1, 8), 3: c.zeta3 * Fraction(1, 24)}).exp(_DEPTH)
        d1 = pole * (f * self._scale(1) * c.beta_heavy[0] + c.beta[0]) * 2
        heavy = (pole * c.beta_heavy[1] + c.beta1_heavy_finite).through(0) * self._scale(2)
        d2 = pole * c.beta[1] + d1 * d1 + heavy
        return _composed([_ZERO, _ONE, -d1, d1 * d1 * 2 - d2], bare)

    def _with_mass(self, series: Expansion) -> Expansion:
        """Each loop carries (m̂²/μ²)^(ε/2), with m̂ = m (1 + â δm1 + â² δm2)."""
        first, second = (dm * self._scale(k) for k, dm in enumerate(self.constants.mass, 1))
        parts = []
        for loops, value in enumerate(series):
            power = epsilon() * loops
            factor = [
                _ONE,
                power * first,
                power * (second + (power - 1) * first * first * Fraction(1, 2)),
            ]
            scaled = [value * self._scale(loops) * c for c in factor] if loops else [value]
            parts.append(([_ZERO] * loops + scaled + [_ZERO] * self.size)[: self.size])
        return _sum(*parts)

    def _gamma(self, gammas: Gammas, layout: list[list[dict[str, Any]]]) -> Matrix:
        def entry(parts: dict[str, Any]) -> Expansion:
            orders = range(self.size - 1)
            terms = ([Series.of(gammas[n][k]) * c for n, c in parts.items()] for k in orders)
            return [_ZERO, *(sum(each, _ZERO) for each in terms)]

        return [[entry(parts) for parts in row] for row in layout]

    def _renormalised(self, heavy: Matrix, bare: Matrix, light: Matrix) -> Matrix:
        right = _z_factor(light, self.constants.beta, inverse=False)
        right = [[_composed(entry, self._light_coupling) for entry in row] for row in right]
        return _product(_z_factor(heavy, self._beta, inverse=True), _product(bare, right))

    def __call__(self, heavy: Gammas, light: Gammas) -> dict[str, Expansion]:
        """A, given the anomalous dimensions for N_F + 1 and for N_F flavours."""
        nf, bare = self.constants.flavours, self._bare
        quarks: dict[str, Any] = {"ns": 1, "ps": nf}
        three: list[list[dict[str, Any]]] = [
            [quarks, {"ps": nf}, {"qg": nf}],
            [{"ps": 1}, {"ns": 1, "ps": 1}, {"qg": 1}],
            [{"gq": 1}, {"gq": 1}, {"gg": 1}],
        ]
        two: list[list[dict[str, Any]]] = [[quarks, {"qg": nf}], [{"gq": 1}, {"gg": 1}]]
        # The light quarks' row is right through two loops, which is all that the others need.
        rows = [
            [bare["qq_ns"], _unit(self.size, 0)],
            [bare["Qq_ps"], bare["Qg"]],
            [bare["gq"], bare["gg"]],
        ]
        _, (ps, qg), (gq, gg) = self._renormalised(
            self._gamma(heavy, three), rows, self._gamma(light, two)
        )
        alone = [[{"ns": 1}]]
        ((ns,),) = self._renormalised(
            self._gamma(heavy, alone), [[bare["qq_ns"]]], self._gamma(light, alone)
        )
        return {"qq_ns": ns, "Qq_ps": ps, "Qg": qg, "gq": gq, "gg": gg}
