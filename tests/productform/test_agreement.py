"""Whatever the engine accepts, the sparse engine confirms."""

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import cslcheck
from tests.productform.support import (
    Queues,
    assert_agrees,
    competitors,
    cooperation,
    line,
    load,
    reward,
)

RATES = st.sampled_from([0.1, 0.5, 1, 1.7, 2, 3, 25])
SINK = "B0 = (go, T).B1; B1 = (go, T).B1 + (leave, 3).B0;"
SOURCE = "A0 = (arrive, 1).A1; A1 = (go, 2).A0 + (go, 1).A1;"


def links(draw, count):
    pairs = [(i, j) for i in range(count) for j in range(count) if i != j]
    return draw(st.dictionaries(st.sampled_from(pairs), RATES, max_size=4))


@st.composite
def open_networks(draw):
    count = draw(st.integers(2, 4))
    sizes = [draw(st.integers(1, 3)) for _ in range(count)]
    arrivals, exits = ({i: draw(RATES) for i in range(count)} for _ in range(2))
    moves = {pair: min(rate, 3) for pair, rate in links(draw, count).items()}
    exits = {i: max(rate, 1) for i, rate in exits.items()}
    return Queues(sizes, moves, arrivals, exits, links(draw, count))


@st.composite
def closed_networks(draw):
    count, jobs = draw(st.integers(2, 4)), draw(st.integers(1, 4))
    moves = {(i, (i + 1) % count): draw(RATES) for i in range(count)} | links(draw, count)
    sizes = [jobs + draw(st.integers(0, 1)) for _ in range(count)]
    servers = {i: draw(st.integers(1, 3)) for i in range(count)}
    return Queues(sizes, moves, servers=servers, start=[jobs] + [0] * (count - 1))


@st.composite
def rivals(draw):
    count = draw(st.integers(2, 4))
    cycles = [draw(st.lists(RATES, min_size=2, max_size=4)) for _ in range(count)]
    critical = [draw(st.sets(st.integers(1, len(cycle) - 1))) for cycle in cycles]
    pairs = links(draw, count)
    frozen = [[j for j in range(count) if {(i, j), (j, i)} & pairs.keys()] for i in range(count)]
    return competitors(cycles, critical, frozen)


@st.composite
def any_processes(draw):
    """Small processes with few distinct rates, so that the conditions often hold by chance."""
    count, lines, alphabets = draw(st.integers(2, 3)), [], []
    owners = {action: draw(st.integers(0, count - 1)) for action in "abc"}
    for i in range(count):
        size = draw(st.integers(1, 3))
        alphabets.append(set())
        for n in range(size):
            offers = []
            for action in draw(st.lists(st.sampled_from("abcxx"), min_size=1, max_size=4)):
                rate = draw(st.sampled_from(["1", "1", "2"]))
                rate += "*T" if owners.get(action, i) != i else ""
                offers.append(f"({action}, {rate}).P{i}_{draw(st.integers(0, size - 1))}")
                alphabets[i] |= {action} - {"x"}
            lines.append(f"P{i}_{n} = {' + '.join(offers)};")
    return "\n".join([*lines, cooperation([f"P{i}_0" for i in range(count)], alphabets)])


@settings(max_examples=20)
@given(st.one_of(open_networks(), closed_networks()))
def test_queueing_networks_are_accepted_and_agree(queues):
    first, total = queues.jobs(0), queues.all_jobs()
    formulas = [f"S=? [ {first} > {queues.jobs(1)} ]", reward(f"{first} * {total}", "!Q1_0")]
    assert_agrees(queues.pepa(), formulas=formulas)


@settings(max_examples=20)
@given(rivals())
def test_competing_processes_are_proved_and_agree(text):
    assert assert_agrees(text, formulas=["S=? [ P0_1 | P1_0 ]"]).guarantee == "certified"


@settings(max_examples=100)
@given(any_processes())
def test_any_model_is_refused_or_agrees(text):
    try:
        load(text).steady_state()
    except cslcheck.InputError:
        event("refused")
    else:
        assert_agrees(text, formulas=['S=? [ P0_0 & !P1_0 | "deadlock" ]'])


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(SOURCE + SINK + "(A0 <go> B0) / {go}", id="hiding"),
        pytest.param(SOURCE + SINK + "A0[3] <go> B0", id="several active partners"),
        pytest.param(SOURCE + SINK + "A0 <go> B0[2]", id="identical passive partners"),
        pytest.param(
            SOURCE + SINK + "C0 = (go, 3*T).C1; C1 = (go, 3*T).C0; A0[2] <go> (B0 || C0)",
            id="routing by weight",
        ),
        pytest.param(SOURCE + SINK.replace("T", "50") + "A0 <go> B0", id="a fast active partner"),
        pytest.param(SOURCE + SINK + "Boot = (boot, 1).B1; A0 <go> Boot", id="a transient start"),
        pytest.param("P = (a, 1).Q; Q = Stop; R = (b, 1).S; S = (c, 2).R; P || R", id="one stops"),
        pytest.param("P = (a, 1).Q; Q = Stop; P[3]", id="all stop"),
        pytest.param(
            "P = (a, 1).Q; Q = (b, 2).P; R = (c, 3*P).S; S = if P > 0 then (d, 1).R; P || R",
            id="frozen by a count",
        ),
    ],
)
@pytest.mark.parametrize("reduce", [True, False])
def test_the_forms_of_pepa(text, reduce):
    assert_agrees(text, formulas=['S=? [ "deadlock" ]', 'S=? [ "init" ]'], reduce=reduce)


PRISM = {
    "open": """
        module A a : [0..3]; [] a<3 -> 1 : (a'=a+1);
            [go] a>0 -> 2 : (a'=a-1); [go] a=3 -> 1 : true; endmodule
        module B b : [0..2]; up : bool;
            [go] true -> 0.25 : (b'=min(b+1, 2)) + 0.75 : (up'=!up);
            [] b>0 & up -> 3 : (b'=b-1); endmodule""",
    "closed, with every rate 1": """
        module B b : [0..3]; [go] b<3 -> (b'=b+1); [back] b>0 -> b : (b'=b-1); endmodule
        module A a : [0..3] init 3; [go] a>0 -> (a'=a-1); [back] a<3 -> (a'=a+1); endmodule""",
    "exclusion by guards": """
        module A a : [0..2]; [go] b!=1 -> a+1 : (a'=mod(a+1, 3)); endmodule
        module B b : [0..2]; [] b<2 & a!=1 -> 5 : (b'=b+1); [] b=2 & a!=1 -> (b'=0); endmodule""",
    "global variables": """
        global a : [0..3] init 3; global b : [0..3];
        module M [] a>0 -> 2*a : (a'=a-1) & (b'=b+1); [] b>0 -> 3 : (a'=a+1) & (b'=b-1);
            [go] a>0 -> 4 : true; endmodule""",
}


@pytest.mark.parametrize("name", PRISM)
def test_the_forms_of_prism(name):
    formulas = ["S=? [ a=1 & b<2 ]", reward("a + b + 1", "a>0", "go")]
    assert_agrees("ctmc " + PRISM[name], "prism", formulas)


@pytest.mark.parametrize(
    "amount",
    [
        "a - 2*b",
        "-(a + b) * (b - 5)",
        "max(a - b, 0) + min(a, b)",
        "b > 0 ? a / b : 7",
        "a / (1 + a + b)",
        "pow(a + b, 2) + pow(a + b, 3) + pow(a + b, 0.5)",
        "mod(a + b, 3) * a",
        "floor((a + b) / 2)",
    ],
)
@pytest.mark.parametrize("action", [None, "go"])
def test_rewards_over_several_components(amount, action):
    assert_agrees("ctmc " + PRISM["open"], "prism", [reward(amount, "a != b | up", action)])


def test_the_pure_python_diagrams_do_as_well(monkeypatch):
    monkeypatch.setattr("cslcheck.symbolic.manager.default_backend", lambda: "autoref")
    assert_agrees("ctmc " + PRISM["open"], "prism", [reward("mod(a + b, 3) * a", "a > b", "go")])


def test_a_verdict_never_rests_on_the_tolerance():
    # Both queues have the load 1, so the first is empty half the time.
    model = load(line(2, 1, 1, 1).pepa(1e-13))
    assert model.check("S>=0.5 [ Q0_0 ]").verdict == "undecided"
    assert model.check("S>=0.49 [ Q0_0 ]").verdict is True
    assert model.check("S>=1 [ Q0_0 | Q0_1 ]").verdict is True
