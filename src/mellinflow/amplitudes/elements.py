"""The matrix elements and self-energies, in terms of the fields of `config/qcd.model`."""

from dataclasses import dataclass

GLUON, GHOST, LIGHT, HEAVY = "g", "c", "q", "Q"
HEAVY_OPERATOR, LIGHT_OPERATOR, GLUON_OPERATOR = "opQ", "opq", "opg"
OPERATORS = (HEAVY_OPERATOR, LIGHT_OPERATOR, GLUON_OPERATOR)


@dataclass(frozen=True)
class Element:
    """An operator between two equal on-shell fields or, without one, the field's self-energy.

    Diagrams with a heavy quark start at `first_order` loops.
    """

    operator: str | None
    external: str
    first_order: int


ELEMENTS = {
    "Qg": Element(HEAVY_OPERATOR, GLUON, 1),
    "Qg_ghost": Element(HEAVY_OPERATOR, GHOST, 2),
    "Qq_ps": Element(HEAVY_OPERATOR, LIGHT, 2),
    "qq_ns": Element(LIGHT_OPERATOR, LIGHT, 2),
    "gq": Element(GLUON_OPERATOR, LIGHT, 2),
    "gg": Element(GLUON_OPERATOR, GLUON, 2),
    "gg_ghost": Element(GLUON_OPERATOR, GHOST, 2),
    "gluon_self": Element(None, GLUON, 1),
    "quark_self": Element(None, LIGHT, 2),
    "ghost_self": Element(None, GHOST, 2),
}
