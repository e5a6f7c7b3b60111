"""Write queueing networks in PEPA, and compare the engine with the sparse one."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import cslcheck

ENGINE = "product-form"


def load(text, language="pepa", **options):
    return cslcheck.loads(text, language, engine=ENGINE, **options)


def value(model, formula):
    return model.check(formula).value


def refusal(text, language="pepa"):
    with pytest.raises(cslcheck.InputError) as caught:
        load(text, language).steady_state()
    return str(caught.value)


def exactly(expected, rel=1e-12):
    return pytest.approx(float(expected), rel=rel, abs=0)


def assert_agrees(text, language="pepa", formulas=(), **options):
    """Every throughput, population and formula is within the sparse engine's proved bounds."""
    ours = load(text, language, **options)
    sparse = cslcheck.loads(text, language, engine="sparse", **options)
    mine, theirs = ours.steady_state(), sparse.steady_state(precision=1e-10)
    pairs = [(ours.check(f), sparse.check(f, precision=1e-10)) for f in formulas]
    for table in ("throughputs", "populations"):
        assert getattr(mine, table).keys() == getattr(theirs, table).keys()
        pairs += [(it, getattr(theirs, table)[name]) for name, it in getattr(mine, table).items()]
    for found, truth in pairs:
        slack = 1e-12 * abs(found.value)
        assert truth.lower - slack <= found.value <= truth.upper + slack, (found, truth)
    return mine


def cooperation(starts, alphabets):
    """Each process joins those before it on the actions that they share."""
    system, seen = starts[0], set(alphabets[0])
    for start, alphabet in zip(starts[1:], alphabets[1:], strict=True):
        system = f"({system} <{', '.join(sorted(seen & set(alphabet)))}> {start})"
        seen |= set(alphabet)
    return system


@dataclass
class Queues:
    """Queue i has the local states Qi_0 to Qi_size, and passes a job to j at `moves[i, j]`.

    At `kills[i, j]` its job leaves and takes one of j's along. With a `start`, the network is
    closed and has no self-loops, and `servers` multiplies a queue's rates as in M/M/c.
    """

    sizes: list
    moves: dict
    arrivals: dict = field(default_factory=dict)
    exits: dict = field(default_factory=dict)
    kills: dict = field(default_factory=dict)
    servers: dict = field(default_factory=dict)
    start: list | None = None

    def loads(self):
        """Gelenbe's traffic equations, by plain iteration. Without kills they are Jackson's."""
        count = len(self.sizes)
        moves, kills = np.zeros((2, count, count))
        for matrix, rates in ((moves, self.moves), (kills, self.kills)):
            for pair, rate in rates.items():
                matrix[pair] = rate
        arrivals, exits = ([r.get(i, 0) for i in range(count)] for r in (self.arrivals, self.exits))
        service, loads = exits + moves.sum(axis=1) + kills.sum(axis=1), np.zeros(count)
        for _ in range(3000):
            loads = (loads + (arrivals + loads @ moves) / (service + loads @ kills)) / 2
        return loads.tolist()

    def pepa(self, loop_error=0.0):
        """`loop_error` makes the active self-loops wrong by that fraction."""
        links = [(f"move{i}_{j}", i, j, rate, 1) for (i, j), rate in self.moves.items()]
        links += [(f"kill{i}_{j}", i, j, rate, -1) for (i, j), rate in self.kills.items()]
        loads, lines = None if self.start else self.loads(), []
        for i, size in enumerate(self.sizes):
            for n in range(size + 1):
                busy, offers = min(n, self.servers.get(i, 1)), []
                if i in self.arrivals and n < size:
                    offers.append((f"arrive{i}", self.arrivals[i], n + 1))
                if i in self.exits and n:
                    offers.append((f"leave{i}", busy * self.exits[i], n - 1))
                for action, source, target, rate, step in links:
                    if source == i and n:
                        offers.append((action, busy * rate, n - 1))
                    if source == i and n == size and loads:
                        offers.append((action, loads[i] * rate * (1 + loop_error), n))
                    if target == i and (loads or n < size):
                        offers.append((action, "infty", min(max(n + step, 0), size)))
                terms = (f"({action}, {rate}).Q{i}_{to}" for action, rate, to in offers)
                lines.append(f"Q{i}_{n} = {' + '.join(terms)};")
        count = range(len(self.sizes))
        starts = [f"Q{i}_{self.start[i] if self.start else 0}" for i in count]
        alphabets = [[link[0] for link in links if i in link[1:3]] for i in count]
        return "\n".join([*lines, cooperation(starts, alphabets)])

    def jobs(self, i):
        return "(" + "+".join(f"{n}*#Q{i}_{n}" for n in range(1, self.sizes[i] + 1)) + ")"

    def all_jobs(self):
        return "(" + "+".join(map(self.jobs, range(len(self.sizes)))) + ")"


def line(count, size, arrival=1, service=2):
    moves = {(i, i + 1): service for i in range(count - 1)}
    return Queues([size] * count, moves, {0: arrival}, {count - 1: service})


def ring(rates, jobs, size=None):
    count = len(rates)
    moves = {(i, (i + 1) % count): rate for i, rate in enumerate(rates)}
    return Queues([size or jobs] * count, moves, start=[jobs] + [0] * (count - 1))


def competitors(cycles, critical, rivals):
    """Process i steps round the rates `cycles[i]`. In `critical[i]` it freezes `rivals[i]`."""
    lines = []
    for i, rates in enumerate(cycles):
        for n, rate in enumerate(rates):
            offers = [f"(step{i}, {rate}).P{i}_{(n + 1) % len(rates)}"]
            offers += [f"(step{j}, infty).P{i}_{n}" for j in rivals[i] if n not in critical[i]]
            lines.append(f"P{i}_{n} = {' + '.join(offers)};")
    alphabets = [[f"step{j}" for j in (i, *rivals[i])] for i in range(len(cycles))]
    return "\n".join([*lines, cooperation([f"P{i}_0" for i in range(len(cycles))], alphabets)])


def mean(model, amount, guard="true", action=None):
    """The long-run average of a reward with one item."""
    return model.check(reward(amount, guard, action))


def reward(amount, guard="true", action=None):
    item = f"[{action}] {guard}" if action else guard
    return f'rewards "r" {item} : {amount}; endrewards R{{"r"}}=? [ S ]'
