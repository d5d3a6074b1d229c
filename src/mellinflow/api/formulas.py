"""Formulas as SymPy expressions, and the transforms between N and x."""

import ast
import operator
import re
from typing import Any, Literal

import sympy
from flint import fmpz

from mellinflow.errors import InputError
from mellinflow.sums import mellin as transforms
from mellinflow.sums.formula import Formula
from mellinflow.sums.harmonic import exact_values, harmonic_sum
from mellinflow.sums.parser import parse
from mellinflow.sums.printer import Printer

Parity = Literal["even", "odd"]


class S(sympy.Function):
    """The harmonic sum S(a, b, …, N). At an integer N ≥ 0 it is a number."""

    @classmethod
    def eval(cls, *arguments: Any) -> Any:
        if len(arguments) > 1 and all(a.is_Integer for a in arguments) and arguments[-1] >= 0:
            *word, n = map(int, arguments)
            (value,) = exact_values(harmonic_sum(tuple(word)), [n])
            return to_sympy(value or Formula({}))
        return None


class H(sympy.Function):
    """The harmonic polylogarithm H(a, b, …, x), with the letters −1, 0 and 1."""


_FUNCTIONS = {"S": S, "H": H} | {
    name: getattr(sympy, name) for name in ("Sum", "Product", "binomial", "factorial", "rf")
}
_OPERATORS = {ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow}


def _built(node: ast.expr, numbers: list[int]) -> Any:
    if isinstance(node, ast.Constant):
        return sympy.Integer(numbers[int(str(node.value))])
    if isinstance(node, ast.Name):
        return sympy.Symbol(node.id[1:])
    if isinstance(node, ast.UnaryOp):
        return -_built(node.operand, numbers)
    if isinstance(node, ast.Tuple):
        return tuple(_built(item, numbers) for item in node.elts)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return _FUNCTIONS[node.func.id[1:]](*(_built(item, numbers) for item in node.args))
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms.append(_built(node.right, numbers) * (-1 if isinstance(node.op, ast.Sub) else 1))
        node = node.left
    if terms:
        return sympy.Add(_built(node, numbers), *terms)
    assert isinstance(node, ast.BinOp)
    return _OPERATORS[type(node.op)](_built(node.left, numbers), _built(node.right, numbers))


def from_text(formula: str) -> sympy.Expr:
    """The expression for a text that this package has printed. It is parsed, and never run."""
    numbers: list[int] = []

    def placeholder(match: re.Match[str]) -> str:
        # Python's parser takes neither very long integers nor its keywords as names.
        if not match[0].isdigit():
            return f"_{match[0]}"
        numbers.append(int(fmpz(match[0])))
        return str(len(numbers) - 1)

    return _built(ast.parse(re.sub(r"\w+", placeholder, formula), mode="eval").body, numbers)


def to_sympy(formula: Formula, variable: str = "N") -> sympy.Expr:
    return sympy.Add(*map(from_text, Printer(variable).terms(formula)))


def to_formula(value: Any, variable: str | None) -> Formula:
    """A string in the formula syntax, a number, or a SymPy expression."""
    own = {str(symbol) for symbol in getattr(value, "free_symbols", ())} - {"N", "x"}
    return parse(
        str(value), variable, symbols={name for name in own if not re.fullmatch(r"z\d+", name)}
    )


def parity_of(parity: str) -> int:
    if parity not in ("even", "odd"):
        raise InputError(f"the parity is 'even' or 'odd', and not {parity!r}")
    return int(parity == "odd")


def project(formula: Any, parity: Parity = "even") -> sympy.Expr:
    """A formula for all N, at even or odd N alone.

    >>> project("(1 + (-1)**N)*S(-2,N)")
    2*S(-2, N)
    """
    return to_sympy(to_formula(formula, "N").projected(parity_of(parity)))


def inverse_mellin(formula: Any, parity: Parity = "even") -> dict[str, sympy.Expr]:
    """The parts regular, plus and delta of the f(x) with the moments ∫ x^(N−1) f(x) dx.

    >>> inverse_mellin("S(1,N)/N")
    {'regular': H(1, x), 'plus': 0, 'delta': 0}
    """
    found = transforms.inverse_mellin(to_formula(formula, "N"), parity_of(parity))
    return {name: to_sympy(part, "x") for name, part in vars(found).items()}


def mellin(regular: Any, plus: Any = 0, delta: Any = 0) -> sympy.Expr:
    """The moments of regular(x) + [plus/(1 − x)]_+ + delta δ(1 − x), for all N.

    >>> mellin("x*H(0,x)")
    -1/(N + 1)**2
    """
    parts = to_formula(regular, "x"), to_formula(plus, "x"), to_formula(delta, None)
    return to_sympy(transforms.mellin(transforms.Distribution(*parts)))
