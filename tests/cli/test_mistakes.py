"""What a new user gets wrong: each mistake has a place, a cause, a next step and exit code 2."""

import shlex

import pytest

from cslcheck.cli import commands


def assert_refused(run, *words):
    assert (run.code, run.out) == (2, "")
    assert [word for word in words if word not in run.err] == [], run.err


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("Up = (a, 1).Dwon;\nDown = (b, 1).Up;\nUp", ["m.pepa:1:13: error:", "did you mean Down?"]),
        ("Up = (a, 1).Down\nDown = (b, 1).Up;\nUp", ["m.pepa:1:17: error:", "semicolon"]),
        ("Up = (a, 1).Down;\nDown = (b, infty).Up;\nUp", ["m.pepa:2:", "passive", "trace"]),
    ],
)
def test_a_faulty_model(command, folder, model, words):
    (folder / "m.pepa").write_text(model)
    assert_refused(command("m.pepa", "m.csl"), *words, "^")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", ["no model", "--help"]),
        ("n.pepa", ["n.pepa: error: there is no such file", "did you mean m.pepa?"]),
        ("m.csl m.pepa", ["swapped", "cslcheck m.pepa m.csl"]),
        ("m.csl", ["m.csl: error: this is a property file"]),
        ("m.pepa m.pepa", ["this is a model, not a property file"]),
        ("m.pepa 'S=? [ Up ]'", ["put -p before it"]),
        ("""m.pepa -p 'S=? [ "Dwon" ]'""", ["<property>:1:7: error:", "did you mean", "Down"]),
        ("m.pepa -p ''", ["no property"]),
        ("m.pepa m.csl m.csl", ["did not expect m.csl"]),
        ("stedy m.pepa", ["did you mean steady?"]),
        ("steady m.pepa m.csl", ["leave out 'steady'"]),
        ("m.pepa --presicion 1e-3", ["no option --presicion", "did you mean --precision?"]),
        ("m.pepa --precision tight", ["--precision", "tight"]),
        ("m.pepa --precision 2", ["between 0 and 1"]),
        ("m.pepa --precision nan", ["between 0 and 1"]),
        ("m.pepa --format yaml", ["table", "json"]),
        ("m.pepa --test", ["--test does not apply", "needs properties"]),
        ("m.pepa m.csl --states", ["goes with steady and transient"]),
        ("m.pepa --time 1", ["goes with transient"]),
        ("m.pepa m.csl --only 4", ["no property 4", "from 1 to 3"]),
        ("m.pepa m.csl --only 1,", ["empty entry"]),
        ("m.pepa m.csl --only dwon", ["did you mean down?"]),
        ("m.pepa -c repar=1", ["no constant repar", "did you mean repair?"]),
        ("m.pepa -c zzz=1", ["the constants are failure, machines, repair"]),
        ("m.pepa -c repair", ["NAME=VALUE"]),
        ("m.pepa -c repair=0,5", ["a comma", "point"]),
        ("m.pepa -c repair=fast", ["fast has no value"]),
        ("m.pepa -c repair=1/0", ["<constant repair>", "no value"]),
        ("m.pepa -c repair=1:4", ["single value"]),
        ("m.pepa -c repair=1 -c repair=2", ["set twice"]),
        ("m.pepa --states 'S=? [ Up ]'", ["<states>:1:1: error:"]),
        ("transient m.pepa", ["--time 2.5"]),
        ("transient m.pepa --time soon", ["not a time"]),
        ("transient m.pepa --time=-1", ["not a time"]),
        ("transient m.pepa --time nan", ["not a time"]),
        ("transient m.pepa --time 3:1", ["does not rise"]),
        ("transient m.pepa --time 0:0:1", ["does not rise"]),
        ("transient m.pepa --time 0:1e-40:1", ["larger step"]),
        ("m.pepa -o m.pepa", ["overwrite an input"]),
        ("m.pepa -o .", ["a folder"]),
        ("m.pepa -o absent/out.json", ["folder does not exist"]),
        ("m.pepa -o out.xml", ["no verdicts"]),
    ],
)
def test_a_faulty_call(command, line, words):
    assert_refused(command(*shlex.split(line)), *words)


def test_swapped_files_are_known_by_their_content(command, folder):
    (folder / "m.pepa").rename("model.txt")
    (folder / "m.csl").rename("questions.txt")
    assert_refused(command("questions.txt", "model.txt"), "swapped")
    assert command("model.txt", "questions.txt").code == 0


def test_a_fault_of_the_program_is_not_mistaken_for_a_verdict(command, monkeypatch):
    monkeypatch.setattr(commands, "read_inputs", lambda *_: 1 / 0)
    run = command("info", "m.pepa")
    assert run.code == 70
    assert "ZeroDivisionError" in run.err and "Traceback" not in run.err
