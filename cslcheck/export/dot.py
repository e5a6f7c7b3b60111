"""A chain as a Graphviz picture."""

from __future__ import annotations

from collections.abc import Iterator

from cslcheck.chain.chain import Chain
from cslcheck.export.rows import Coded, lines
from cslcheck.export.transitions import transitions_of
from cslcheck.syntax.diagnostics import InputError

MOST_STATES = 100_000

# Graphviz reads backslash sequences and HTML entities even in a quoted string.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def picture(chain: Chain) -> Iterator[bytes]:
    """An initial state has a double border, and an arrow carries its action and its rate.

    If immediate actions pick the initial state, arrows from a point give the chances.
    """
    if chain.size > MOST_STATES:
        cause = f"{chain.size:,} states are too many to draw: the limit is {MOST_STATES:,}"
        raise InputError(cause, chain.network.name, "draw a smaller instance, or export as .tra")
    initial = set(chain.initial.tolist())
    yield b"digraph chain {\n    node [shape=box, style=rounded];\n"
    for state in range(chain.size):
        border = b", peripheries=2" if state in initial else b""
        yield b'    %d [label="%s"%s];\n' % (state, _escaped(chain.describe(state)), border)
    if len(initial) > 1 and chain.network.has_immediate:
        yield b"    start [shape=point];\n"
        chances = (b' [style=dashed, label="', chain.start[chain.initial], b'"];\n')
        yield from lines(len(initial), b"    start -> ", chain.initial, *chances)
    moves = transitions_of(chain)
    actions = Coded(moves.actions, tuple(_escaped(f"{a}, ") if a else b"" for a in moves.names))
    arrow = (b"    ", moves.sources, b" -> ", moves.targets)
    yield from lines(len(moves.rates), *arrow, b' [label="', actions, moves.rates, b'"];\n')
    yield b"}\n"


def _escaped(text: str) -> bytes:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return printable.translate(_ESCAPES).encode()
