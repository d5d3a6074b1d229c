from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from mellinflow.sums.polylogs import combine
from mellinflow.sums.words import LETTERS, in_basis, lyndon_factors, shuffle_all

words = st.lists(st.sampled_from(LETTERS), max_size=6).map(tuple)


def test_the_basis_has_the_size_of_witts_formula():
    counts = [
        sum(len(lyndon_factors(word)) == 1 for word in product(LETTERS, repeat=weight))
        for weight in range(1, 7)
    ]
    assert counts == [3, 3, 8, 18, 48, 116]


@given(words)
def test_a_word_in_the_basis_multiplies_out_to_itself(word):
    polynomial = in_basis(word)
    assert all(lyndon_factors(factor) == (factor,) for term in polynomial for factor in term)
    assert combine((c, shuffle_all(term)) for term, c in polynomial.items()) == {word: 1}
