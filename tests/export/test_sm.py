"""The PRISM language as export writes it."""

import re

import pytest

import cslcheck
from cslcheck.export import sm
from tests.export.support import CLASHING_NAMES, EVERY_OPERATOR, exported, many_partners


def assert_same_chain(path, text, language="pepa"):
    original = cslcheck.loads(text, language).generator()
    difference = abs(cslcheck.load(path).generator() - original)
    assert (difference > 1e-14 * abs(original)).nnz == 0


def test_apparent_rates_are_kept_and_follow_the_constants(tmp_path):
    # Hillston's rule: the branch to Left goes at fast / (fast + 1) * min(fast + 1, 2).
    text = """
        fast = 3;
        Fork = (a, fast).Left + (a, 1).Right; Left = (b, 1).Fork; Right = (b, 1).Fork;
        Pace = (a, 2).Pace;
        Fork <a> Pace
    """
    path = exported(tmp_path, text, "sm")
    for fast, rate in ((3, 1.5), (0.5, 0.5)):
        model = cslcheck.load(path, {"fast": fast})
        assert model.generator()[0, 1] == pytest.approx(rate, 1e-15)


def test_the_text_does_not_grow_with_the_states(tmp_path):
    text = "On = (off, 1).Off; Off = (on, infty).On; Mender = (on, 5).Mender; On[{}] <on> Mender"
    small, large = (exported(tmp_path, text.format(n), "sm").read_text() for n in (10, 9999))
    # The first line names the source, whose folder may have a 10 in it.
    assert small.partition("\n")[2].replace("10", "9999") == large.partition("\n")[2]


def test_many_partners_are_not_multiplied_out(tmp_path):
    lengths = [len(exported(tmp_path, many_partners(n), "sm").read_text()) for n in (15, 30)]
    assert lengths[1] < 2.5 * lengths[0]


def test_a_fault_among_many_partners_is_found_only_if_it_is_reachable(tmp_path, command):
    partners = "".join(f"module m{i} [a] true -> true; endmodule " for i in range(6))
    text = f"ctmc {partners} module n x : [0..2]; [a] true -> (x'=x+1); endmodule "
    (tmp_path / "bad.sm").write_text(text)
    assert "out of its range" in command("export", tmp_path / "bad.sm", "-o", tmp_path / "m.sm").err
    text += "module brake [a] x<2 -> true; endmodule"
    assert_same_chain(exported(tmp_path, text, "sm", "sm"), text, "prism")


def test_a_system_block_gives_the_same_chain(tmp_path):
    text = many_partners(7).replace("(step, 3).Up + ", "")
    text = text.replace("(Up <flip> Down)", "(Up <flip> (step, 2).Stop)")
    path = exported(tmp_path, text, "sm")
    assert "endsystem" in path.read_text()
    assert_same_chain(path, text)


def test_nested_synchronisations_of_one_action_are_renamed_apart(tmp_path):
    side = "((Up <step> Up) || (Up <step> Down))"
    text = many_partners(1).replace("(Up <flip> Down)", f"{side} <step> {side}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cslcheck.export.composition._MOST_LABELS", 0)
        path = exported(tmp_path, text, "sm")
    assert "<-step" in path.read_text()
    assert_same_chain(path, text)


def test_sides_that_change_between_active_and_passive(tmp_path):
    text = """
        Lead = (a, 2).Follow + (b, 1).Follow; Follow = (a, infty).Lead + (b, 1).Lead;
        Clock = (a, 3).Clock;
        (Lead <a> Follow) <a> Clock
    """
    assert_same_chain(exported(tmp_path, text, "sm"), text)


def test_rates_that_read_counts(tmp_path):
    text = """
        Idle = (work, if Busy > 0 then 2 / Busy else 3).Busy; Busy = (rest, 1 + Idle).Idle;
        Boss = (work, 2 * Idle).Boss;
        Idle[3] <work> Boss
    """
    assert_same_chain(exported(tmp_path, text, "sm"), text)


def test_no_divisor_can_be_zero(tmp_path):
    text = "On = (a, 1).Off; Off = (a, 2).On; Pace = (a, 2).Pace; On[3] <a> Pace"
    written = exported(tmp_path, text, "sm").read_text()
    divisors = set(re.findall(r"/(\w+|\(.*?:)", written.partition("ctmc")[2]))
    assert divisors
    for divisor in divisors:
        assert re.search(rf"formula {re.escape(divisor)} = \(.*=0 \? 1 :", written)


def test_names_are_changed_only_where_they_must_be(tmp_path):
    path = exported(tmp_path, CLASHING_NAMES, "sm")
    assert_same_chain(path, CLASHING_NAMES)
    code = re.sub("//.*", "", path.read_text(encoding="utf-8"))
    assert code.isascii()
    for old, new in [("P", "P_"), ("P'", "P_prime_2"), ("P_prime", "P_prime"), ("Été", "Ete")]:
        expected = cslcheck.loads(CLASHING_NAMES).check(f'R{{"{old}"}}=? [ C<=1 ]').value
        assert cslcheck.load(path).check(f'R{{"{new}"}}=? [ C<=1 ]').value == pytest.approx(
            expected
        )
    assert "const double lamda = rate_*_true_rate;" in code


def test_a_process_with_many_states_stays_shallow(tmp_path):
    ring = "".join(f"P{i} = (a, {i + 1}).P{(i + 1) % 300};" for i in range(300))
    text = f"{ring} Pace = (a, 150).Pace; P0 <a> Pace"
    assert_same_chain(exported(tmp_path, text, "sm"), text)


@pytest.mark.parametrize("ending", ["sm", "tra"])
@pytest.mark.parametrize("several", [False, True])
def test_a_prism_model_keeps_its_chain_labels_and_rewards(tmp_path, ending, several):
    text = EVERY_OPERATOR
    if several:
        text = re.sub(r" init [^;]*", "", text) + "init x < 2 & y = 0 & g = 0 endinit"
    path = exported(tmp_path, text, ending, "sm")
    assert_same_chain(path, text, "prism")
    queries = ['S=? [ "gap" & b ]', "R{1}=? [ C<=2 ]", 'R{"back"}=? [ C<=2 ]', 'R{"go"}=? [ S ]']
    questions = [f'filter(sum, {query}, "init")' for query in queries]
    models = cslcheck.load(path), cslcheck.loads(text, "prism")
    found, expected = ([model.check(question).value for question in questions] for model in models)
    assert found == pytest.approx(expected, 1e-5)


def test_an_explicit_chain_is_listed_up_to_a_limit(tmp_path, command, monkeypatch):
    tra = exported(tmp_path, EVERY_OPERATOR, "tra", "sm")
    assert command("export", tra, "-o", tmp_path / "listed.sm").code == 0
    models = cslcheck.load(tmp_path / "listed.sm"), cslcheck.loads(EVERY_OPERATOR, "prism")
    for question in ('S=? [ "gap" & b & g<0 ]', "R{1}=? [ C<=2 ]"):
        found, expected = (model.check(question).value for model in models)
        assert found == pytest.approx(expected, 1e-5)
    monkeypatch.setattr(sm, "MOST_LISTED", 10)
    assert "too large to list" in command("export", tra, "-o", tmp_path / "listed.sm").err
