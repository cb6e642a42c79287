"""The machinery of `make robustness`, and the results that it has stored."""

import ast
import inspect
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import turingbook as tb
from booktools.robustness import behaviour
from booktools.robustness.experiment import experiment
from booktools.robustness.repeat import attempt
from booktools.robustness.solver import Heun, runge_kutta
from booktools.robustness.stand_in import install
from booktools.robustness.trials import (
    KINDS,
    changed_behaviour,
    firmness,
    planned,
    store,
    stored,
    with_stale,
)
from booktools.site.scorecard import firmness_html, firmness_phrases
from tests.booktools.toy_book import GENERIC, command, create, edit, write_page

CODE = """\
import turingbook as tb
SEED = 0
rate = 1
model = tb.Model({"u": "-r*u + laplace(u)"}, {"r": rate})
start = tb.perturb({"u": 1.0}, tb.Grid((1,)), amplitude=0.5, seed=SEED)
run = tb.simulate(model, tb.Grid((1,)), t_end=1, dt=0.01, initial=start)
picture = "never needed"
ends = []
for name in model.species:
    ends.append(run[name][-1, 0])
tb.verdict("Figure 1", "reproduced", printed="words", computed=picture, holds=ends[0] > 0.366)
"""
PLAN = """\
[[toy]]
figures = ["Figure 1"]
seen = "f'<{ends[0]:.1f}>'"
seeds = { values = [1, 2, 3, 4] }
control = { set.rate = "5" }
"""


def write(folder, code=CODE, plan=PLAN):
    write_page(folder / "toy.md", code)
    (folder / "robustness.toml").write_text(plan)
    return folder


def test_an_experiment_keeps_what_its_check_needs_and_no_more():
    program = experiment(new_notebook(cells=[new_code_cell(CODE)]), "Figure 1", {"rate": "2"})
    text = ast.unparse(program)
    assert "rate = 2" in text
    assert "ends.append" in text
    assert "picture" not in text


@pytest.mark.parametrize(
    ("item", "changes", "message"),
    [
        ("Figure 2", {}, "no call of tb.verdict"),
        ("Figure 1", {"speed": "2"}, "speed must be assigned once"),
        ("Figure 1", {"picture": "2"}, "does not depend on picture"),
    ],
)
def test_a_change_that_would_change_nothing_is_refused(item, changes, message):
    with pytest.raises(ValueError, match=message):
        experiment(new_notebook(cells=[new_code_cell(CODE)]), item, changes)


@pytest.mark.exhaustive
def test_seeds_are_counted_as_the_closed_form_says(tmp_path):
    trials = planned(write(tmp_path))
    store({trial.key: attempt(trial) for trial in trials}, tmp_path)
    # The run ends at 0.99^100 = 0.366 times its start, so the check asks for a start above 1.
    above = sum(np.random.default_rng(seed).uniform(-0.5, 0.5) > 0 for seed in (1, 2, 3, 4))
    assert 0 < above < 4
    summary = firmness("toy", "Figure 1", "reproduced", tmp_path)
    assert firmness_phrases(summary) == [f"{above} of 4 seeds"]
    assert "&lt;0." in firmness_html(summary)
    assert stored(tmp_path)["toy: Figure 1: control"]["runs"] == [["not reproduced", "<0.0>"]]


@pytest.mark.parametrize(
    ("old", "new", "stale"),
    [
        ("never needed", "another picture", False),
        ('printed="words"', 'printed="other words"', False),
        ("rate = 1", "rate = 1  # a comment", False),
        ("t_end=1,", "t_end=2,", True),
        ("> 0.366", "> 0.4", True),
    ],
)
def test_results_go_stale_with_the_experiment_and_not_with_the_prose(tmp_path, old, new, stale):
    before, after = tmp_path / "before", tmp_path / "after"
    before.mkdir()
    after.mkdir()
    seeds = planned(write(before))[0]
    result = {seeds.key: {"experiment": seeds.fingerprint(), "runs": [["reproduced", ""]]}}
    store(result, write(after, CODE.replace(old, new)))
    phrases = firmness_phrases(firmness("toy", "Figure 1", "reproduced", after))
    assert phrases == ["1 of 1 seeds" + " (stale)" * stale]


def test_a_misspelt_trial_is_refused(tmp_path):
    with pytest.raises(ValueError, match="unknown key 'seed'"):
        planned(write(tmp_path, plan=PLAN.replace("seeds", "seed")))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(16,), (8, 12)])
@pytest.mark.exhaustive
def test_the_second_solver_is_second_order_on_an_exact_mode(shape):
    model = tb.Model({"u": "-r*u + laplace(2*u)"}, {"r": 0.5})
    grid = tb.Grid(shape, spacing=0.5)
    sides = list(zip(grid.coordinates, grid.lengths, strict=True))
    mode = np.prod([np.cos(np.pi * x / length) for x, length in sides], axis=0)
    rate = 0.5 + sum(2 * (4 * np.sin(np.pi / (2 * n))) ** 2 for n in shape)
    errors = []
    for dt in (0.02, 0.01):
        stepper = Heun(model, grid, mode[None], dt=dt)
        stepper.advance(1.0)
        errors.append(np.abs(stepper.fields[0] - np.exp(-rate) * mode).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_second_solver_agrees_with_the_package_on_nonlinear_cross_diffusion():
    model = tb.papers.population_pressure.with_parameters(b=1.04)
    grid = tb.Grid((10, 7))
    start = tb.perturb({"u": 0.4, "v": 0.2}, grid, amplitude=0.1)
    stepper = Heun(model, grid, np.array(list(start.values())), dt=0.001)
    stepper.advance(2.0)
    run = tb.simulate(model, grid, t_end=2, initial=start, tolerance=1e-9, refine=False)
    np.testing.assert_allclose(stepper.fields, list(run.final.values()), rtol=1e-5)


@pytest.mark.slow
def test_once_installed_the_second_solver_takes_the_steps_of_runs_and_measurements(monkeypatch):
    monkeypatch.setattr("turingbook.simulation.simulate.Euler", None)  # to be put back afterwards
    install()
    decay, factor = tb.Model({"u": "-u + laplace(u)"}), 1 - 0.5 + 0.5**2 / 2  # Euler's is 0.5
    probed = {"probes": [0], "probe_every": 0.5, "save_at": [1]}
    run = tb.simulate(decay, tb.Grid((1,)), t_end=2, dt=0.5, initial={"u": 1}, **probed)
    np.testing.assert_allclose(run.series["u"][:, 0], factor ** np.arange(5))
    np.testing.assert_allclose(run["u"][-1], factor**4)
    exponent = tb.lyapunov_exponent(run, duration=100).value
    assert exponent == pytest.approx(np.log(factor) / 0.5, rel=1e-3)


def test_the_second_solver_for_orbits():
    orbit = runge_kutta(lambda w, t: [-w[0]], [1.0], [0, 1, 2], rtol=1e-10)
    np.testing.assert_allclose(orbit[:, 0], np.exp([0, -1, -2]), rtol=1e-8)


def test_every_planned_trial_can_be_lifted_from_its_chapter():
    trials = planned()
    assert {trial.kind for trial in trials} == set(KINDS)
    assert len({trial.fingerprint() for trial in trials}) == len(trials)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_no_stored_trial_is_stale():
    assert not changed_behaviour(), "Run make robustness"
    fingerprints = {key: result["experiment"] for key, result in stored().items()}
    assert fingerprints and fingerprints == {trial.key: trial.fingerprint() for trial in planned()}


@pytest.mark.parametrize(
    ("changed", "stale"),
    [([], []), (["simulate on narrower cells"], ["finer"]), (["classify"], ["seeds", "finer"])],
)
def test_a_change_in_the_adaptive_method_makes_only_the_converged_runs_stale(changed, stale):
    results = {f"toy: Figure 1: {kind}": {"experiment": "f00d"} for kind in ("seeds", "finer")}
    marked = with_stale(results, changed)
    assert [key.split()[-1] for key in marked if not marked[key]["experiment"]] == stale


@pytest.mark.slow
def test_the_fingerprint_of_behaviour_uses_every_function_that_a_trial_uses():
    def calls(text):
        return set(re.findall(r"\btb\.(\w+)\(", text))

    used = calls("".join(ast.unparse(trial.programs()[0]) for trial in planned()))
    assert {"simulate", "classify"} < used <= calls(inspect.getsource(behaviour))


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("file", "old", "new", "settings", "stale"),
    [
        ("simulation/simulate.py", '"] = settings.dt', '"] = 2 * settings.dt', {}, True),
        ("simulation/initial.py", "NOISE = 0.01", "NOISE = 0.0101", {}, True),
        ("simulation/simulate.py", "is too small ever to", "will never", GENERIC, False),
    ],
    ids=["Euler's step doubled", "more noise", "another message and another processor"],
)
def test_trials_go_stale_with_the_packages_behaviour(tmp_path, file, old, new, settings, stale):
    papers = write(create(tmp_path) / "chapters" / "papers")
    store({trial.key: attempt(trial) for trial in planned(papers)}, papers)
    edit(tmp_path / "turingbook" / file, old, new)
    program = "from booktools.robustness.trials import *\n"
    program += "print(firmness('toy', 'Figure 1', 'reproduced')['seeds']['stale'])"
    environment = os.environ | settings
    shown = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment)
    assert shown.decode().strip() == str(stale)
    status, printed = command(tmp_path, "robustness", **settings)
    assert status == 0 and f"{2 * stale} of 2 trials to run" in printed
