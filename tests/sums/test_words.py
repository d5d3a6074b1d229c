from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from mellinflow.sums.linear import combine
from mellinflow.sums.words import LETTERS, POLYLOGS, SUMS

words = st.lists(st.sampled_from(LETTERS), max_size=6).map(tuple)


def test_the_basis_has_the_size_of_witts_formula():
    counts = [
        sum(len(POLYLOGS.lyndon_factors(word)) == 1 for word in product(LETTERS, repeat=weight))
        for weight in range(1, 7)
    ]
    assert counts == [3, 3, 8, 18, 48, 116]


indices = st.lists(st.sampled_from([1, -1, 2, -2, 3]), max_size=4).map(tuple)


@given(st.tuples(st.just(POLYLOGS), words) | st.tuples(st.just(SUMS), indices))
def test_a_word_in_the_basis_multiplies_out_to_itself(case):
    algebra, word = case
    polynomial = algebra.in_basis(word)
    assert all(algebra.lyndon_factors(f) == (f,) for term in polynomial for f in term)
    assert combine((c, algebra.product_of(term)) for term, c in polynomial.items()) == {word: 1}
