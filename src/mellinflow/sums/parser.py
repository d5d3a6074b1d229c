"""Read formulas in the project's syntax, in FORM's with summer's sums, and in Mathematica's.

The text is parsed, and never evaluated as a program.
"""

import re
from collections.abc import Callable, Container, Mapping
from math import factorial

from flint import fmpq, fmpz

from mellinflow.errors import InputError
from mellinflow.sums.constants import BASIS
from mellinflow.sums.formula import COLOURS, SIGN, Formula
from mellinflow.sums.harmonic import shifted_sum
from mellinflow.sums.rational import VARIABLE, Rational
from mellinflow.sums.words import LETTERS, POLYLOGS

MOST_DEPTH, MOST_POWER, MOST_TERMS = 60, 2000, 100_000
MOST_SHIFT, MOST_WEIGHT, MOST_LENGTH = 100, 30, 9
MOST_BITS = 2**24

SYMBOLS = frozenset({*COLOURS, *BASIS, "L", "z9", "z11", "Li8half", *(f"s8{c}" for c in "abcd")})
_ALIASES = {name.lower(): name for name in ("CA", "CF", "NF", "TF")} | {"TR": "TF", "Nf": "NF"}
_VARIABLES = {"N": ("N", "n", "NN"), "x": ("x",)}
_TOKEN = re.compile(
    r"\s*(?:(?P<decimal>(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)|(?P<integer>\d+)"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*)|(?P<sign>\*\*|[-+*/^,()\[\]{}])|(?P<other>\S))",
    re.ASCII,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⁄": "/", "ζ": "z"})

Function = Callable[[list[Formula]], Formula]


def zeta(weight: int) -> Formula:
    """ζ(weight), with the even values as powers of z2."""
    if not 2 <= weight <= 12:
        raise InputError(f"zeta values run from z2 to z12, and {weight} is not among them")
    if weight % 2:
        return Formula.atom(f"z{weight}")
    ratio = abs(fmpq.bernoulli(weight)) * 24 ** (weight // 2) / (2 * factorial(weight))
    return Formula.atom("z2") ** (weight // 2) * ratio


def integer(formula: Formula, role: str) -> int:
    value = formula.rational()
    if value is None or not value.is_constant() or value.top.denom() != 1:
        raise InputError(f"{role} must be an integer")
    return int(value(0).p)


def offset(formula: Formula, role: str, limit: int = MOST_SHIFT) -> int:
    """The k in an argument N + k."""
    shift = integer(formula - VARIABLE, f"{role}, less the variable,")
    if abs(shift) > limit:
        raise InputError(f"{role} is shifted by more than the limit of {limit}")
    return shift


def _product(left: Formula, right: Formula) -> Formula:
    if len(left.terms) * len(right.terms) > MOST_TERMS:
        raise InputError(f"a product has more terms than the limit of {MOST_TERMS}")
    result = left * right
    if any(max(len(c.top), len(c.bottom)) > 5 * MOST_POWER for c in result.terms.values()):
        raise InputError(f"a degree exceeds the limit of {5 * MOST_POWER}")
    return result


def _inverse(formula: Formula) -> Formula:
    if (value := formula.rational()) is None:
        raise InputError("a denominator may hold only numbers and the variable")
    if not value:
        raise InputError("there is a division by zero")
    return Formula.of(1 / value)


def _sign(exponent: Formula) -> Formula:
    if (value := exponent.rational()) is not None and value.is_constant():
        return Formula.of((-1) ** (integer(exponent, "a power of -1") % 2))
    return Formula.atom(*SIGN) * (-1) ** (offset(exponent, "a power of -1") % 2)


def _power(base: Formula, exponent: Formula) -> Formula:
    if base == Formula.of(-1):
        return _sign(exponent)
    power = integer(exponent, "an exponent")
    if power < 0:
        base, power = _inverse(base), -power
    parts = [q for c in base.terms.values() for q in (c.top, c.bottom)]
    bits = max((q.numer().height_bits() + q.denom().bit_length() for q in parts), default=1)
    degree = max((q.degree() for q in parts), default=0)
    value = base.rational()
    too_high = power * max(degree, 20 * (value is None)) > MOST_POWER
    if too_high or power * bits * (1 + power * degree) > MOST_BITS:
        raise InputError(f"the power {power} is beyond the limit")
    if value is not None:
        return Formula.of(value**power)
    result = Formula.of(1)
    for _ in range(power):
        result = _product(result, base)
    return result


class _Parser:
    def __init__(
        self,
        text: str,
        variable: str | None,
        symbols: Container[str],
        functions: Mapping[str, Function],
    ) -> None:
        self.tokens = [
            (str(m.lastgroup), m[str(m.lastgroup)])
            for m in _TOKEN.finditer(text.translate(_TYPESET).strip())
        ]
        self.tokens.append(("end", ""))
        self.place, self.depth = 0, 0
        self.variable, self.symbols, self.functions = variable, symbols, functions

    def _accept(self, *signs: str) -> str | None:
        kind, token = self.tokens[self.place]
        if kind == "sign" and token in signs:
            self.place += 1
            return token
        return None

    def unexpected(self) -> InputError:
        kind, token = self.tokens[self.place]
        if kind == "decimal":
            return InputError(
                f"{token[:30]} is a decimal approximation: "
                "only integers and fractions are exact enough"
            )
        return InputError("it ends too early" if kind == "end" else f"unexpected {token[:30]!r}")

    def expression(self) -> Formula:
        terms = [self._term()]
        while self.tokens[self.place] in (("sign", "+"), ("sign", "-")):
            terms.append(self._term())
        return Formula.total(terms)

    def _term(self) -> Formula:
        result = self._factor()
        while True:
            kind, token = self.tokens[self.place]
            if self._accept("/"):
                result = _product(result, _inverse(self._factor()))
            elif self._accept("*") or kind == "name" or token == "(":
                result = _product(result, self._factor())
            else:
                return result

    def _factor(self) -> Formula:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise InputError(f"it is nested more deeply than the limit of {MOST_DEPTH}")
        if sign := self._accept("+", "-"):
            result = -self._factor() if sign == "-" else self._factor()
        else:
            result = self._primary()
            if self._accept("**", "^"):
                result = _power(result, self._factor())
        self.depth -= 1
        return result

    def _close(self, opening: str) -> None:
        if not self._accept(_CLOSING[opening]):
            raise self.unexpected()

    def _primary(self) -> Formula:
        kind, token = self.tokens[self.place]
        if self._accept("("):
            result = self.expression()
            self._close("(")
            return result
        if kind not in ("integer", "name"):
            raise self.unexpected()
        self.place += 1
        if kind == "integer":
            return Formula.of(fmpz(token))
        function = self.functions.get(token) or self._builtin(token)
        if function and (opening := self._accept("(", "[")):
            return function(self._arguments(opening))
        if self.tokens[self.place][1] == "[" or not (symbol := self._symbol(token)):
            raise InputError(f"the name {token[:30]!r} is not known")
        return symbol

    def _arguments(self, opening: str) -> list[Formula]:
        """Lists within the arguments, as R(…) or {…}, are flattened."""
        arguments: list[Formula] = []
        while not arguments or self._accept(","):
            self.place += self.tokens[self.place : self.place + 2] == [("name", "R"), ("sign", "(")]
            listed = (
                self.tokens[self.place - 1] == ("name", "R") or self.tokens[self.place][1] == "{"
            )
            if listed and (inner := self._accept("(", "{")):
                arguments.append(self.expression())
                while self._accept(","):
                    arguments.append(self.expression())
                self._close(inner)
            else:
                arguments.append(self.expression())
        self._close(opening)
        return arguments

    def _symbol(self, name: str) -> Formula | None:
        if name in self.symbols:
            return Formula.atom(name)
        if name in _VARIABLES.get(self.variable or "", ()):
            return Formula.of(VARIABLE)
        if match := re.fullmatch(r"(?:z|zeta)_?(\d{1,3})", name):
            return zeta(int(match[1]))
        name = _ALIASES.get(name, name)
        return Formula.atom(name) if name in SYMBOLS else None

    def _builtin(self, name: str) -> Function | None:
        unary: dict[str, Callable[[Formula], Formula]] = {
            "den": _inverse,
            **dict.fromkeys(("sign", "sign_"), _sign),
            **dict.fromkeys(("Zeta", "zeta"), lambda a: zeta(integer(a, "zeta's argument"))),
            **dict.fromkeys(("Log", "ln", "log"), self._logarithm),
        }
        if name in unary:
            return lambda arguments: unary[name](*_counted(name, arguments, 1))
        if name in ("Fraction", "Rational", "rat"):
            return lambda arguments: arguments[0] * _inverse(_counted(name, arguments, 2)[1])
        known = {"N": {"S": _sum}, "x": {"H": _polylog, "HPL": _polylog}}
        return known.get(self.variable or "", {}).get(name)

    def _logarithm(self, argument: Formula) -> Formula:
        if argument == Formula.of(2):
            return Formula.atom("ln2")
        for letter, sign, value in (0, 1, VARIABLE), (1, -1, 1 - VARIABLE), (-1, 1, 1 + VARIABLE):
            if self.variable == "x" and argument == Formula.of(value):
                return Formula.atom("H", (letter,)) * sign
        raise InputError("a logarithm may be of 2, x, 1 - x or 1 + x only")


def _counted(name: str, arguments: list[Formula], count: int) -> list[Formula]:
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} argument{'s' * (count > 1)}")
    return arguments


def _indices(arguments: list[Formula]) -> tuple[int, ...]:
    word = tuple(integer(argument, "an index") for argument in arguments[:-1])
    if not 0 < len(word) <= MOST_LENGTH or sum(map(abs, word)) > MOST_WEIGHT:
        raise InputError(
            f"a function takes 1 to {MOST_LENGTH} indices, of weight up to {MOST_WEIGHT}"
        )
    return word


def _sum(arguments: list[Formula]) -> Formula:
    word = _indices(arguments)
    if 0 in word:
        raise InputError("a harmonic sum has no index 0")
    return shifted_sum(word, offset(arguments[-1], "a sum's argument"))


def _polylog(arguments: list[Formula]) -> Formula:
    """An index beyond ±1 is short for leading zeros."""
    word: list[int] = []
    for index in _indices(arguments):
        word += [index] if index in LETTERS else [0] * (abs(index) - 1) + [index // abs(index)]
    if arguments[-1] != Formula.of(VARIABLE) or len(word) > MOST_LENGTH:
        raise InputError(f"a polylogarithm has the argument x, and weight {MOST_LENGTH} at most")
    return Formula.from_words(POLYLOGS, {((), tuple(word)): Rational(1)})


def parse(
    text: str,
    variable: str | None = "N",
    *,
    symbols: Container[str] = (),
    functions: Mapping[str, Function] | None = None,
) -> Formula:
    """The formula in N, in x, or without a variable. A name that is not known is an error.

    `symbols` and `functions` are names to know besides the usual ones.

    >>> parse("2*S(R(1,1),N) - S[2,N]") == parse("(S(1,N+1) - den(N+1))^2")
    True
    """
    parser = _Parser(text, variable, symbols, functions or {})
    result = parser.expression()
    if parser.tokens[parser.place][0] != "end":
        raise parser.unexpected()
    return result
