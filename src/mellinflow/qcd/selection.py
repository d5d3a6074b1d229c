"""Which diagrams a choice of results needs, and which results they give."""

from dataclasses import dataclass
from functools import cache

from mellinflow.amplitudes.elements import ELEMENTS
from mellinflow.moments.residues import Symbols, colour_of, name_of, symbols_of
from mellinflow.qcd.matching import ELEMENT_OF
from mellinflow.sums.parser import parse

_COMPANIONS = {"Qg": ("Qg_ghost",), "gg": ("gg_ghost", "gluon_self"), "qq_ns": ("quark_self",)}
"""What a matrix element needs at its own order, besides its own diagrams."""
_WITHOUT_FLAVOURS = {"ns": ("CA*CF", "CF**2"), "gq": ("CA*CF", "CF**2"), "gg": ("CA**2",)}
"""The colour factors without N_F at two loops."""
_ONE_FLAVOUR = ("CA*CF*NF*TF", "CF**2*NF*TF", "CF*NF**2*TF**2")
THREE_LOOP_COLOURS = ("CA**2*NF*TF", *_ONE_FLAVOUR, "CA*NF**2*TF**2")


def _symbols(colour: str) -> list[str]:
    return list(symbols_of(*parse(colour, None).terms))


@dataclass(frozen=True)
class Selection:
    """All orders through `loops`. At three loops, only these elements and results' colours.

    No colours stands for all diagrams, with those that only serve as checks.
    """

    loops: int
    elements: tuple[str, ...] = tuple(ELEMENT_OF.values())
    colours: tuple[str, ...] = ()

    def parts(self) -> list[tuple[str, int]]:
        """The elements and self-energies to compute, each with a number of loops."""
        top = {
            name for element in self.elements for name in (element, *_COMPANIONS.get(element, ()))
        }
        return [
            (name, loops)
            for loops in range(1, self.loops + 1)
            for name, element in ELEMENTS.items()
            if loops >= element.first_order and (loops < 3 or name in top)
        ]

    @cache  # noqa: B019 (a run has one selection)
    def diagram_colours(self, loops: int) -> frozenset[str] | None:
        """The heavy quark stands for one of a result's N_F flavours."""
        if loops < 3 or not self.colours:
            return None
        found = [_symbols(colour) for colour in self.colours]
        for symbols in found:
            symbols.remove("NF")
        return frozenset(map(name_of, found))

    def has(self, element: str, loops: int) -> bool:
        return loops < 3 or element in self.elements

    def covers(self, loops: int, symbols: Symbols) -> bool:
        """Whether all diagrams with this colour factor are computed."""
        colours = self.diagram_colours(loops)
        return colours is None or colour_of(symbols) in colours

    def completes(self, name: str, order: int) -> bool:
        """Whether the double poles of the next order give terms of γ^(order) without N_F."""
        needed = ("gq", "gg") if name == "gg" else (ELEMENT_OF[name],)
        return order + 2 <= self.loops and all(self.has(e, order + 2) for e in needed)

    def limits(self, name: str, order: int) -> str | None:
        """Which terms of γ^(order) are computed, unless all are."""
        if order == 2 and self.colours:
            possible = THREE_LOOP_COLOURS if name in ("qg", "gg") else _ONE_FLAVOUR
            if not set(possible) <= set(self.colours):
                return (
                    f"only the colour factors {', '.join(c for c in possible if c in self.colours)}"
                )
        if name in ("ps", "qg"):
            return None
        if not self.completes(name, order):
            return "only the terms with NF"
        others = _WITHOUT_FLAVOURS[name] if order else ()
        found = [c for c in others if self.covers(order + 2, (*_symbols(c), "TF"))]
        if len(found) < len(others):
            return " and ".join(["only the terms with NF", *found])
        return None
