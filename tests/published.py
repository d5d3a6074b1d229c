"""Comparisons with the published values."""

import json

from locations import reference

from mellinflow.qcd.assembly import from_colours
from mellinflow.sums.harmonic import exact_values
from mellinflow.sums.parser import parse


def shown(cli, store, *words):
    return json.loads(cli("show", store, "--format", "json", *words))


def parsed(terms, variable="N", keep=lambda colour: True):
    return {colour: parse(text, variable) for colour, text in terms.items() if keep(colour)}


def assert_equals_paper(results, name, keep=lambda colour: True):
    """γ and P have the paper's colour factors that are kept, and no others."""
    paper, splitting = reference("paper"), name.replace("gamma", "P")
    assert parsed(results[name]) == parsed(paper[name], keep=keep)
    for part in ("regular", "plus", "delta"):
        ours, theirs = (source[splitting].get(part, {}) for source in (results, paper))
        assert parsed(ours, "x") == parsed(theirs, "x", keep)


def assert_has_moments(results, name, keep=lambda colour: True):
    for n, terms in reference("moments")[name].items():
        (ours,) = exact_values(from_colours(results[name]), [int(n)])
        assert ours == from_colours({c: text for c, text in terms.items() if keep(c)}), (name, n)


def with_flavours(colour):
    return "NF" in colour
