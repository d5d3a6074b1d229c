"""The shuffle algebra of harmonic polylogarithms.

A word w over the letters 0, −1, 1 stands for H_w(x), with H_(a,w)(x) = ∫_0^x f_a(y) H_w(y) dy,
f_0 = 1/y, f_(±1) = 1/(1 ∓ y), and H_(0,…,0) = ln^k(x)/k!. See Remiddi and Vermaseren,
hep-ph/9905237. The algebraic basis is the paper's: the Lyndon words for the order 0 < −1 < 1.
In it only H_0 diverges at x = 0, and only H_1 at x = 1.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache

from flint import fmpq

Word = tuple[int, ...]

LETTERS = (0, -1, 1)
"""The alphabet, in increasing order."""


@cache
def shuffle(left: Word, right: Word) -> Mapping[Word, int]:
    """The product H_left H_right as a sum of single polylogarithms.

    >>> dict(shuffle((0,), (0, 1)))
    {(0, 0, 1): 2, (0, 1, 0): 1}
    """
    if not left or not right:
        return {left + right: 1}
    result: Counter[Word] = Counter()
    for first, second in ((left, right), (right, left)):
        for word, count in shuffle(first[1:], second).items():
            result[first[0], *word] += count
    return result


def shuffle_all(factors: Iterable[Word]) -> Mapping[Word, int]:
    """The product of several polylogarithms as a sum of single ones."""
    result: Counter[Word] = Counter({(): 1})
    for factor in factors:
        before, result = result, Counter()
        for left, multiple in before.items():
            for word, count in shuffle(left, factor).items():
                result[word] += multiple * count
    return result


def lyndon_factors(word: Word) -> tuple[Word, ...]:
    """The unique way to cut a word into Lyndon words that never increase.

    >>> lyndon_factors((1, 0, -1, 0, 1, 0))
    ((1,), (0, -1, 0, 1), (0,))
    """
    if not word:
        return ()
    ranks = [LETTERS.index(letter) for letter in word]
    cut = min(range(len(word)), key=lambda start: ranks[start:])
    return (*lyndon_factors(word[:cut]), word[cut:])


@cache
def in_basis(word: Word) -> Mapping[tuple[Word, ...], fmpq]:
    """H_word as a polynomial in the basis: products of Lyndon words, with their coefficients.

    The product of a word's Lyndon factors holds that word and smaller ones only (Radford).

    >>> in_basis((1, 0))
    {((1,), (0,)): 1, ((0, 1),): -1}
    """
    factors = lyndon_factors(word)
    product = shuffle_all(factors)
    result = {factors: fmpq(1)}
    for smaller, count in product.items():
        if smaller != word:
            for monomial, coefficient in in_basis(smaller).items():
                result[monomial] = result.get(monomial, 0) - count * coefficient
    return {monomial: c / product[word] for monomial, c in result.items() if c}
