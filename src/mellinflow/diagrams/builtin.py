"""The built-in generator: FORM 5's `diagrams_`, which is T. Kaneko's (hep-th/9408107).

FORM sees numbered fields only, never the names in the user's model. It takes them all for bosons:
the signs are ours to find, and FORM refuses some orders of fermions in a vertex.
"""

import re
from collections import defaultdict
from fractions import Fraction

from mellinflow.diagrams.model import Model
from mellinflow.diagrams.process import MAX_DIAGRAMS, Process, Sketch, too_many_diagrams
from mellinflow.form import FormError, run_form

_KEYWORDS = {
    "onepi": "`OnePI_'",
    "nosnail": "`NoSnail_'",
    "notadpole": "`NoTadpole_'",
    "onshell": "`OnShell_'",
}
_TERM = re.compile(r"@[+-]?(?:([\d/]+)\*)?([^@;]*);")
_LEG = re.compile(r"(f\d+)\(-?([pk])(\d+)\)")
_OVER_LIMIT = "over the limit"


def run_builtin(model: Model, process: Process) -> list[Sketch]:
    """The diagrams of the process, before `required` and the propagators' flags are applied."""
    fields = dict.fromkeys(f for p in model.propagators for f in (p.particle, p.antiparticle))
    aliases = {field: f"f{number}" for number, field in enumerate(fields)}
    try:
        output = run_form(_program(model, process, aliases))
    except FormError as error:
        if _OVER_LIMIT in str(error):
            raise too_many_diagrams() from None
        raise
    names = {alias: field for field, alias in aliases.items()}
    externals = len(process.incoming) + len(process.outgoing)
    terms = _TERM.findall(re.sub(r"[\s\\]+", "", output))
    return [_sketch(weight, nodes, names, externals) for weight, nodes in terms]


def _program(model: Model, process: Process, aliases: dict[str, str]) -> str:
    def listed(fields: tuple[str, ...]) -> str:
        return ",".join(aliases[field] for field in fields)

    particles = "\n".join(
        f"Particle {listed(tuple(dict.fromkeys((p.particle, p.antiparticle))))},"
        f"+1{',external' * p.external};"
        for p in model.propagators
    )
    vertices = "\n".join(f"Vertex {listed(v)}: g^{len(v) - 2};" for v in model.distinct_vertices())
    options = "+".join(sorted({_KEYWORDS[option] for option in process.options})) or "0"
    return f"""\
Off Statistics;
Model M;
{particles}
{vertices}
EndModel;
Vector p1,...,p20,k1,...,k60;
Set external: p1,...,p20;
Set internal: k1,...,k60;
#$count = 0;
Local F = diagrams_(M,{{{listed(process.entering(model))}}},{{}},external,internal,
    {process.loops},{options});
$count = $count + 1;
If ($count > {MAX_DIAGRAMS}) Exit "error: {_OVER_LIMIT}";
Print "@%t;";
Discard;
.end"""


def _sketch(weight: str, nodes: str, names: dict[str, str], externals: int) -> Sketch:
    """Read `node_(number, coupling, field(momentum), …)`. The first nodes are the external ends."""
    ends: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for vertex, node in enumerate(nodes.split("node_(")[1 + externals :]):
        for alias, kind, number in _LEG.findall(node):
            ends[kind + number].append((names[alias], vertex))
    outer = tuple(ends.pop(f"p{number + 1}")[0][1] for number in range(externals))
    lines = tuple((field, tail, head) for (_, tail), (field, head) in ends.values())
    return Sketch(Fraction(weight or 1), lines, outer)
