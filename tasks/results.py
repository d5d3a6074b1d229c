"""Jobs from the families' shares to the results."""

from collections.abc import Sequence
from dataclasses import dataclass

from mellinflow.config.settings import Settings
from mellinflow.errors import CheckError
from mellinflow.qcd import assembly
from mellinflow.qcd.renormalisation import Part, Renormalised, renormalise
from mellinflow.qcd.shares import Share
from mellinflow.recurrences.guessing import Guess, NoRecurrenceError, guess_residues
from mellinflow.recurrences.recurrence import ModularRecurrence, Recurrence
from mellinflow.recurrences.residual import Image, TooFewPrimesError, closed_form, exact_recurrence
from mellinflow.store.results import ByColour, Check, Results, TableRow
from mellinflow.store.store import Key
from mellinflow.sums.parser import parse
from mellinflow.sums.printer import text
from mellinflow.tasks.family import CHECKED_MOMENTS
from mellinflow.tasks.job import Inputs, Job

Sources = tuple[tuple[Key[Renormalised], int], ...]
"""The renormalised moments for each prime. The last prime only confirms."""
Guesses = tuple[Guess[ModularRecurrence], ...]


@dataclass(frozen=True)
class Solved:
    part: Part
    formula: str
    row: TableRow
    confirmed: int


def _renormalised(
    inputs: Inputs, shares: tuple[Key[Share], ...], settings: Settings, count: int, prime: int
) -> Renormalised:
    return renormalise(map(inputs.read, shares), settings.selection, count, prime)


def renormalisation_job(settings: Settings, shares: Sequence[Job], count: int, prime: int) -> Job:
    extent = f"N{2 * count}" if settings.fixed else f"m{count}"
    key: Key[Renormalised] = Key(f"renormalisation/p{prime}/{extent}", Renormalised)
    return Job(key, _renormalised, tuple(job.key for job in shares), settings, count, prime)


def _images(inputs: Inputs, sources: Sources, part: Part) -> list[Image]:
    tables = [(inputs.read(key), prime) for key, prime in sources]
    if any(table.parts != tables[0][0].parts for table, _ in tables):
        raise CheckError("the primes disagree on which colour factors and constants occur")
    return [Image(table.values[table.parts.index(part)], prime, 2, 2) for table, prime in tables]


def _title(part: Part) -> str:
    return f"{part.name}, {part.colour}" + f"*{part.constant}" * (part.constant != "1")


def _guesses(inputs: Inputs, sources: Sources, part: Part) -> Guesses:
    images = _images(inputs, sources[:-1], part)
    try:
        return tuple(guess_residues(i.terms, i.prime, start=i.start, step=i.step) for i in images)
    except NoRecurrenceError as error:
        more = 2 * len(images[0].terms)
        raise CheckError(f"{_title(part)}: {error}. Resume with --set moments={more}") from None


def _solved(inputs: Inputs, sources: Sources, key: Key[Guesses], part: Part, path: str) -> Solved:
    images, guesses = _images(inputs, sources, part), inputs.read(key)
    try:
        formula = closed_form([guess.recurrence for guess in guesses], images[:-1])
        if formula is None:
            raise CheckError(f"{_title(part)} is no sum of harmonic sums")
        if any(image.first_match(formula) > image.start for image in images):
            raise TooFewPrimesError("the closed form does not give every moment")
    except TooFewPrimesError as error:
        advice = f"Resume with --set primes={len(images) + 1}"
        raise CheckError(f"{_title(part)}: {error}. {advice}") from None
    recurrence: Recurrence = exact_recurrence(formula, guesses[0].recurrence, images[0])
    row = TableRow(
        part.name, part.colour, part.constant, recurrence, guesses[0].needed, (key.path, path)
    )
    return Solved(part, text(formula), row, guesses[0].confirmed)


def sequence_jobs(label: str, sources: Sources, part: Part) -> tuple[Job, Job]:
    """To guess a part's recurrence, and to solve it."""
    path = f"{label}/{part.name}/{part.colour}-{part.constant}".replace("**", "").replace("*", "_")
    guess = Job(Key(f"guess/{path}", Guesses), _guesses, sources, part)
    return guess, Job(
        Key(f"solve/{path}", Solved), _solved, sources, guess.key, part, f"solve/{path}"
    )


def _splitting(inputs: Inputs, keys: tuple[Key[Solved], ...]) -> dict[str, ByColour]:
    (gamma,) = assembly.assemble(
        (s.part, parse(s.formula)) for s in map(inputs.read, keys)
    ).values()
    parts = vars(assembly.splitting_function(gamma)).items()
    return {name: assembly.by_colour(formula, "x") for name, formula in parts if formula}


def splitting_job(label: str, name: str, solved: Sequence[Job]) -> Job:
    path = f"x_space/{label}/{name.replace('gamma', 'P')}"
    return Job(Key(path, dict[str, ByColour]), _splitting, tuple(job.key for job in solved))


def _pole_check(tables: Sequence[Renormalised]) -> Check:
    terms, count = tables[0].poles_checked, tables[0].values.shape[1]
    return Check("poles", f"{terms} pole terms cancel, at {count} moments")


def _sum_rule_check(terms: int) -> list[Check]:
    return [Check("sum rule", f"{terms} terms cancel at N = 2")] * (terms > 0)


def _results(
    inputs: Inputs,
    settings: Settings,
    sources: Sources,
    keys: tuple[Key[Solved], ...],
    splitting: tuple[Key[dict[str, ByColour]], ...],
) -> Results:
    solved, tables = [inputs.read(key) for key in keys], [inputs.read(key) for key, _ in sources]
    formulas = assembly.assemble((s.part, parse(s.formula)) for s in solved)
    functions = {key.path.rpartition("/")[2]: inputs.read(key) for key in splitting}
    moments = " and ".join(map(str, CHECKED_MOMENTS[1:]))
    checks = (
        _pole_check(tables),
        *_sum_rule_check(
            assembly.check_sum_rule(assembly.second_moments(formulas), settings.selection)
        ),
        Check("vacuum integrals", f"every family's moments N = {moments} equal the direct ones"),
        Check(
            "unused moments", f"each closed form gives at least {min(s.confirmed for s in solved)}"
        ),
        Check("another prime", f"each closed form gives {tables[-1].values.shape[1]} moments"),
        Check("proof", "each closed form solves its exact recurrence identically"),
        Check("x space", "each splitting function's moments give back its anomalous dimension"),
    )
    return Results(
        {name: assembly.by_colour(formula) for name, formula in formulas.items()},
        {name: functions[name] for name in sorted(functions, key=assembly.result_order)},
        assembly.partial_results([*formulas, *functions], settings.selection),
        checks,
        tuple(sorted((s.row for s in solved), key=lambda row: assembly.result_order(row.name))),
    )


def _fixed_results(inputs: Inputs, settings: Settings, sources: Sources) -> Results:
    tables, primes = [inputs.read(key) for key, _ in sources], [prime for _, prime in sources]
    found = {n: assembly.exact_moments(tables, primes, n) for n in {2, *settings.fixed}}
    names = sorted({part.name for part in tables[0].parts}, key=assembly.result_order)
    moments = {
        name: {
            str(n): assembly.by_colour(found[n][name]) for n in settings.fixed if name in found[n]
        }
        for name in names
    }
    checks = (
        _pole_check(tables),
        *_sum_rule_check(assembly.check_sum_rule(found[2], settings.selection)),
        Check("another prime", "each exact moment has the right residue"),
    )
    return Results({}, {}, assembly.partial_results(names, settings.selection), checks, (), moments)


def results_job(
    label: str,
    settings: Settings,
    sources: Sources,
    solved: Sequence[Job],
    splitting: Sequence[Job],
) -> Job:
    key: Key[Results] = Key(f"results/{label}", Results)
    if settings.fixed:
        return Job(key, _fixed_results, settings, sources)
    keys = (tuple(job.key for job in jobs) for jobs in (solved, splitting))
    return Job(key, _results, settings, sources, *keys)
