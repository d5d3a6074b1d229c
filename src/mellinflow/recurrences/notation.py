"""Nested sums as text: Python arithmetic with SymPy's Sum, Product, binomial, factorial and rf."""

from flint import fmpq, fmpq_poly

from mellinflow.recurrences.nested import Letter, Nested, Product, harmonic_letter
from mellinflow.sums.formula import Formula
from mellinflow.sums.printer import Printer, joined
from mellinflow.sums.rational import VARIABLE, Rational
from mellinflow.sums.words import SUMS, Word

_INTEGER, _HALF = Rational(VARIABLE), Rational(VARIABLE - fmpq(1, 2))


def _raised(text: str, power: int) -> str:
    return text if power == 1 else f"{text}**{power}" if power > 0 else f"{text}**({power})"


def _number(value: fmpq) -> str:
    return str(value) if value > 0 and value.q == 1 else f"({value})"


def _product(product: Product, upper: str, depth: int) -> list[str]:
    """Π (k − 1/2) is written as binomial(2n, n) n!/4^n."""
    powers, base, parts = dict(product.factors), fmpq(product.base), []
    exponent = upper if upper.isalnum() else f"({upper})"
    if half := powers.pop(_HALF, 0):
        parts.append(_raised(f"binomial(2*{exponent}, {upper})", half))
        powers[_INTEGER], base = powers.get(_INTEGER, 0) + half, base / fmpq(4) ** half
    for q, power in sorted(powers.items(), key=lambda item: str(item[0])):
        if q == _INTEGER:
            text = f"factorial({upper})"
        elif q.top.degree() == 1:
            text = f"rf({q(1)}, {upper})"
        else:
            index = f"k{depth + 1}"
            text = f"Product({Printer(index).polynomial(q.top)}, ({index}, 1, {upper}))"
        parts += [_raised(text, power)] * (power != 0)
    return [f"{_number(base)}**{exponent}"] * (base != 1) + parts


def _word(letters: tuple[Letter, ...]) -> Word | None:
    """The indices, if these are the letters of a harmonic sum."""
    word = tuple(t.bottom.degree() * (-1 if p.base < 0 else 1) for p, t in letters)
    return word if 0 not in word and tuple(map(harmonic_letter, word)) == letters else None


def _sum(letters: tuple[Letter, ...], upper: str, depth: int) -> list[str]:
    if not letters:
        return []
    if word := _word(letters):
        return [f"S({','.join(map(str, word))},{upper})"]
    (product, function), index = letters[0], f"k{depth + 1}"
    others = _product(product, index, depth + 1) + _sum(letters[1:], index, depth + 1)
    return [f"Sum({Printer(index).term(function, others)}, ({index}, 1, {upper}))"]


def nested_text(nested: Nested, origin: int, step: int) -> str:
    """The formula in N, where n = (N − origin)/step."""
    n = fmpq_poly([-origin, 1]) / step
    upper, printer = Printer().term(Rational(n), []), Printer()
    harmonic: dict[Product, dict] = {}
    terms = []
    for (product, letters), r in nested.items():
        if n == VARIABLE and (word := _word(letters)) is not None:
            harmonic.setdefault(product, {})[(), word] = r
        else:
            others = _product(product, upper, 0) + _sum(letters, upper, 0)
            terms.append(printer.term(r.composed(n), others))
    for product, words in harmonic.items():
        for factors, r in Formula.from_words(SUMS, words).terms.items():
            terms.append(printer.term(r, _product(product, upper, 0) + printer.powers(factors)))
    return joined(sorted(terms, key=lambda term: (-len(term.lstrip("-")), term)))
