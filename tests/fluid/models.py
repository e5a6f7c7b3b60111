"""Short ways to put a question to the fluid engine."""

import cslcheck


def pepa(text, **constants):
    return cslcheck.loads(text, constants=constants, engine="fluid")


def reactions(variables, *commands, rest=""):
    """One module in the PRISM language, with a reward for each variable, under its name."""
    declared = " ".join(f"{name} : {span};" for name, span in variables.items())
    amounts = {n: f"({n} ? 1 : 0)" if "bool" in span else n for n, span in variables.items()}
    rewards = " ".join(f'rewards "{n}" true : {a}; endrewards' for n, a in amounts.items())
    lines = "\n".join(f"{command};" for command in commands)
    return f"ctmc module m {declared}\n{lines}\nendmodule {rewards} {rest}"


def prism(*parts, **rest):
    return cslcheck.loads(reactions(*parts, **rest), language="prism", engine="fluid")


def mean(model, reward, horizon="S"):
    return model.check(f'R{{"{reward}"}}=? [ {horizon} ]').value
