"""What to reduce, and its records. A later family takes over the masters of earlier ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mellinflow.errors import InputError
from mellinflow.kira import kinematics, setup
from mellinflow.kira.setup import Setup, read_setup
from mellinflow.reduction.combination import Combinations
from mellinflow.reduction.equations import Sectors
from mellinflow.reduction.identities import derivative
from mellinflow.reduction.polynomials import graph_polynomial, sector_of
from mellinflow.reduction.record import Record, check_size, find_record, irreducible
from mellinflow.reduction.replay import Replay
from mellinflow.text import read_text

Integral = tuple[str, tuple[int, ...]]

_COMMENT = re.compile(r"#.*|\(\*[\s\S]*?\*\)")
_INTEGRAL = re.compile(r"([A-Za-z]\w*)\s*[\[(]([^\[\]()]*)[\])]")
_FILLER = re.compile(r"""[\s{}\[\],;"'-]*""")


def written(integral: Integral, brackets: str = "[]") -> str:
    name, indices = integral
    return f"{name}{brackets[0]}{','.join(map(str, indices))}{brackets[1]}"


def read_integrals(text: str, file: str, known: Setup) -> list[Integral]:
    """A list such as `box[1,1,0,2]`, one to a line or in Mathematica's braces."""
    text = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text.replace("−", "-"))
    families, found, end = {each.family.name: each.family for each in known.families}, [], 0

    def refusal(place: int, cause: str) -> InputError:
        return InputError(f"{file}, line {text.count(chr(10), 0, place) + 1}: {cause}")

    while (end := end + len((_FILLER.match(text, end) or [""])[0])) < len(text):
        if not (match := _INTEGRAL.match(text, end)):
            raise refusal(end, "expected an integral such as name[1,0,1]")
        name, indices = match[1], "".join(match[2].split()).split(",")
        if name not in families:
            raise refusal(end, f"there is no family {name}")
        width = len(families[name].propagators)
        if len(indices) != width or not all(re.fullmatch(r"[-+]?[0-9]{1,6}", a) for a in indices):
            raise refusal(end, f"an integral of {name} has {width} integers as indices")
        found.append((name, tuple(map(int, indices))))
        check_size(families[name], np.array([found[-1][1]]))
        end = match.end()
    if not found:
        raise InputError(f"{file} holds no integral")
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Problem:
    """The texts of a user's files, and whether the differential equations are wanted."""

    families: str
    kinematics: str
    integrals: str | None
    masters: str | None
    equations: bool

    @staticmethod
    def read(folder: str, integrals: str | None, masters: str | None, equations: bool) -> "Problem":
        """Read the files, and refuse them now if they cannot be used."""
        place = Path(folder) if (Path(folder) / setup.FILE).exists() else Path(folder) / "config"
        texts = [read_text(place / name, limit=2**20) for name in (setup.FILE, kinematics.FILE)]
        lists = [
            None if path is None else read_text(path, limit=2**24) for path in (integrals, masters)
        ]
        problem = Problem(texts[0], texts[1], lists[0], lists[1], equations)
        for path, text in zip((integrals, masters), lists, strict=True):
            if text is not None:
                read_integrals(text, str(path), problem.setup)
        if equations and not problem.setup.scales.variable:
            raise InputError(
                "the set-up has no ratio of scales, so no differential equations follow"
            )
        for each in problem.setup.families if equations else ():
            derivative(each.family)
        return problem

    @cached_property
    def setup(self) -> Setup:
        return read_setup(self.families, self.kinematics)

    @cached_property
    def targets(self) -> list[Integral]:
        return read_integrals(self.integrals, "", self.setup) if self.integrals else []

    @cached_property
    def preferred(self) -> list[Integral]:
        return read_integrals(self.masters, "", self.setup) if self.masters else []

    def numbers(self) -> list[int]:
        """The families that have anything to reduce."""
        names = {name for name, _ in self.targets}
        return [
            n
            for n, each in enumerate(self.setup.families)
            if not names or each.family.name in names
        ]


@dataclass(frozen=True)
class Reduction:
    """A family's record, with the name under which each of its masters is printed."""

    record: Record
    names: tuple[Integral, ...]

    def replay(self, part: str, prime: int) -> Replay:
        return self.record.replay(part, prime)


def _images(
    known: Setup, number: int, sectors: Sectors, masters: Sequence[Integral]
) -> dict[tuple[int, ...], Integral]:
    """This family's own masters, and those of others where a symmetry puts them in it."""
    own = known.families[number].family
    graph, families = (
        graph_polynomial(own),
        {each.family.name: each.family for each in known.families},
    )
    homes = {graph.canonical(sector)[0]: sector for sector in sectors.descending}
    found: dict[tuple[int, ...], Integral] = {}
    for name, indices in masters:
        other = graph_polynomial(families[name])
        if name == own.name:
            found.setdefault(indices, (name, indices))
        elif min(indices) >= 0 and not other.is_zero(sector_of(indices)):
            form, orders = other.canonical(sector_of(indices))
            if form in homes:
                image = np.zeros(sectors.width, np.int64)
                image[list(graph.canonical(homes[form])[1][0])] = np.array(indices)[list(orders[0])]
                found.setdefault(tuple(image.tolist()), (name, indices))
    return found


def reduce_family(problem: Problem, number: int, earlier: Sequence[Reduction]) -> Reduction:
    named = problem.setup.families[number]
    family = named.family
    wanted = [indices for name, indices in problem.targets if name == family.name]
    targets = np.array(wanted) if wanted else irreducible(family, named.tops)
    sectors = Sectors(family, {sector_of(indices) for indices in targets})
    offered = [*problem.preferred, *(name for each in earlier for name in each.names)]
    images = _images(problem.setup, number, sectors, offered)
    record = find_record(
        family,
        Combinations.of_integrals(targets),
        prefer=list(images),
        derivative=derivative(family)[0] if problem.equations else None,
        numerators=False,
    )
    masters = map(tuple, record.masters.tolist())
    return Reduction(record, tuple(images.get(m, (family.name, m)) for m in masters))
