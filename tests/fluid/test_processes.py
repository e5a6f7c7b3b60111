"""The ODEs of PEPA models, against closed forms, ODEs written here, and the certified engine."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import cslcheck
from tests.fluid.models import mean, pepa

CLIENTS = Path(__file__).parents[2] / "models/clients.pepa"


def close(value):
    return approx(value, rel=1e-6, abs=0)


@pytest.mark.parametrize("size", [1, 2, 1000, 10**9])
@pytest.mark.parametrize(("up", "down"), [(2, 3), (1e-6, 1e6), (1e7, 1e-5)])
def test_independent_copies_follow_the_two_state_closed_form(size, up, down):
    model = pepa(f"A = (go, {up}).B; B = (back, {down}).A; A[{size}]")
    speed, share = up + down, up / (up + down)
    time = 0.7 / speed
    assert mean(model, "B", f"I={time}") == close(size * share * -math.expm1(-0.7))
    assert mean(model, "B", f"C<={time}") == close(size * share * (time + math.expm1(-0.7) / speed))
    assert mean(model, "A") == close(size * down / speed)
    assert mean(model, "back") == close(size * share * down)
    assert mean(model, "B", "I=1e30") == close(size * share)


@settings(max_examples=15)
@given(st.lists(st.integers(-3, 3), min_size=12, max_size=12), st.sampled_from([1, 7, 10**6]))
def test_a_linear_model_follows_the_matrix_exponential(powers, size):
    rates, pairs = np.zeros((4, 4)), [(i, j) for i in range(4) for j in range(4) if i != j]
    rates[tuple(zip(*pairs, strict=True))] = 10.0 ** np.array(powers)
    sums = (" + ".join(f"(a, {rates[i, j]}).S{j}" for j in range(4) if j != i) for i in range(4))
    model = pepa("".join(f"S{i} = {moves};" for i, moves in enumerate(sums)) + f"S0[{size}]")
    expected = size * expm(0.5 * (rates - np.diag(rates.sum(axis=1))))[0]
    assert [mean(model, f"S{i}", "I=0.5") for i in range(4)] == close(list(expected))


def test_the_certified_answer_approaches_the_fluid_one():
    def errors(clients):
        models = [cslcheck.load(CLIENTS, {"clients": clients}, engine=e) for e in ("auto", "fluid")]
        questions = ("request", "S"), ("Waiting", "I=20")
        return [abs(mean(models[0], *q) / mean(models[1], *q) - 1) for q in questions]

    found = np.array([errors(clients) for clients in (10, 40, 160, 640)])
    assert all((later < earlier / 1.8).all() for earlier, later in pairwise(found))
    assert (found[-1] < 0.02).all()


def test_partners_share_the_least_apparent_rate_as_in_odes_written_out():
    model = pepa(
        "A = (s, 2).B + (s, 1).C; B = (s, 4).C; C = (r, 0.5).A;"
        "X = (s, 5).Y; Y = (t, 3).X; A[900] <s> X[300]"
    )

    def derivative(_, state):
        a, b, c, x, y = state
        flow = min(3 * a + 4 * b, 5 * x)
        part = flow / (3 * a + 4 * b)
        own = [0.5 * c - 3 * a * part, (2 * a - 4 * b) * part, (a + 4 * b) * part - 0.5 * c]
        return [*own, 3 * y - flow, flow - 3 * y]

    solved = solve_ivp(derivative, (0, 3), [900, 0, 0, 300, 0], "DOP853", rtol=1e-11, atol=1e-9)
    assert [mean(model, name, "I=3") for name in "ABCXY"] == close(list(solved.y[:, -1]))


@pytest.mark.parametrize("size", [1000, 10**6, 10**9])
@pytest.mark.parametrize("servers", [1, 50])
def test_saturated_passive_servers_set_the_throughput(size, servers):
    model = pepa(
        "Want = (get, 3).Think; Think = (think, 1).Want;"
        f"Idle = (get, infty).Busy; Busy = (work, 2).Idle; Want[{size}] <get> Idle[{servers}]"
    )
    # f = 3 (size - f) idle, and f = 2 (servers - idle): the lesser root, without cancellation.
    b, c = size + 2 * servers + 2 / 3, 2 * servers * size
    flow = 2 * c / (b + math.sqrt(b * b - 4 * c))
    assert mean(model, "get") == close(flow)
    assert mean(model, "Idle") == close(flow / (3 * (size - flow)))
    assert mean(model, "Want") + mean(model, "Think") == approx(size, rel=1e-12)


def test_a_passive_population_is_drained_at_full_speed_and_then_no_further():
    model = pepa("Job = (do, infty).Done; Done = Stop; W = (do, 2).W; Job[1000000] <do> W[5]")
    assert mean(model, "Job", "I=50000") == close(500_000)
    assert mean(model, "Job", "I=100000") == approx(math.exp(-1), rel=1e-4)
    assert mean(model, "Job") == 0
    assert mean(model, "do", "C") == close(10**6)


def test_passive_weights_split_a_flow_and_empty_states_share_nothing():
    model = pepa(
        "New = (wake, 1).P; P = (a, 3 * infty).Q + (a, infty).L; Q = (a, infty).R;"
        "L = Stop; R = Stop; D = (a, 7).D; New[1000] <a> D"
    )
    assert mean(model, "R", "I=0") == 0
    assert (mean(model, "L"), mean(model, "R"), mean(model, "a", "C")) == close((250, 750, 1750))


def test_a_switch_among_a_million_is_spread_over_its_states():
    model = pepa(
        "On = (use, infty).On + (off, 1).Off; Off = (on, 3).On;"
        "C = (use, 2).D; D = (rest, 1).C; C[1000000] <use> On"
    )
    assert model.check('S=? [ "On" ]').value == close(0.75)
    assert model.check("S=? [ On_STATE = Off ]").value == close(0.25)
    assert mean(model, "C") == close(1e6 / (1 + 2 * 0.75))


def test_a_component_that_is_active_in_one_state_and_passive_in_another():
    model = pepa("P = (a, 2).Q; Q = (a, infty).P; R = (a, 6).R; P <a> R")
    assert mean(model, "P") == close(0.75)  # It leaves P at min(2 P, 6), and Q at 6 Q.


def test_passive_partners_that_cooperate_gate_together():
    model = pepa(
        "On = (a, infty).On + (off, 1).Off; Off = (on, 1).On; Z = (a, infty).Z; D = (a, 8).D;"
        "D <a> ((On <a> On) || (On <a> Z))"
    )
    assert mean(model, "a") == close(8 * (0.5 * 0.5 + 0.5))


def test_hidden_actions_and_self_loops_count():
    model = pepa("A = (go, 1).B + (spin, 5).A; B = (back, 3).A; A[400] / {go}")
    assert (mean(model, "tau"), mean(model, "spin"), mean(model, "go")) == close((300, 1500, 0))


def test_a_rate_that_reads_a_count_gives_the_logistic_curve():
    model = pepa("S = (catch, I / 1000000).I; I = (talk, 1).I; S[999000] || I[1000]")
    assert mean(model, "I", "I=6") == close(1e6 / (1 + 999 * math.exp(-6)))


@pytest.mark.parametrize("rate", ["5 / Job", "if Job > 0 then 5 / Job else 0"])
def test_processor_sharing_empties_without_dividing_by_nothing(rate):
    model = pepa(f"Job = (serve, {rate}).Done; Done = Stop; Job[1000]")
    assert mean(model, "Job", "I=100") == close(500)
    assert mean(model, "Job", "I=200") == approx(math.exp(-1), rel=1e-5)
    assert mean(model, "Done") == close(1000)


def test_forty_copies_that_cooperate_are_not_multiplied_out():
    model = pepa("P = (all, 1).Q + (all, 3).R; Q = (q, 1).P; R = (r, 1).P; P[40][all]")
    assert (mean(model, "all"), mean(model, "R")) == close((0.8, 40 * 0.6))


def test_singling_out_copies_changes_no_population():
    text = "A = (go, 1).B; B = (back, 3).A; A[1000]"
    assert pepa(text).check("S=? [ A_2_STATE = B ]").value == close(0.25)
    assert mean(cslcheck.loads(text, engine="fluid", reduce=False), "B") == close(250)


def test_a_component_of_many_states_takes_the_sparse_solver(monkeypatch):
    monkeypatch.setattr("cslcheck.fluid.stepping._LARGEST_DENSE", 30)
    states = "".join(f"S{k} = (step, 1).S{(k + 1) % 40} + (reset, 1).S0;" for k in range(40))
    assert mean(pepa(states + "S0[1000]"), "S3") == close(1000 / 2**4)


def test_a_queue_that_only_the_gate_sets_gets_a_note():
    """At load 0.9 the gate leaves 0.9 waiting, where an M/M/1 queue has 0.9 / (1 - 0.9) = 9."""
    text = """n = 900000; Think = (ask, 1e-3).Wait; Wait = (serve, infty).Think;
    Server = (serve, 1).Server; Think[n] <serve> Server[1000]"""
    model = pepa(text)
    for horizon in ("S", "I=10", "C<=10"):
        assert "wait for a partner in Wait" in model.check(f'R{{"Wait"}}=? [ {horizon} ]').notes[0]
    assert mean(model, "Wait") == pytest.approx(0.9, rel=1e-5)
    assert "Wait" in model.steady_state().notes[0]
    assert not model.check('R{"serve"}=? [ S ]').notes
    assert not pepa(text, n=2_000_000).check('R{"Wait"}=? [ S ]').notes
