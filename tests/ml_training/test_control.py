import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from ml_training.control import blind_recipe, evaluation, recipe
from ml_training.control.blind import BlindPumps
from ml_training.control.cvga import zone_letters
from ml_training.control.environment import GlucoseEnv
from ml_training.control.policy import load_policy
from ml_training.control.pump import Pumps
from ml_training.control.rewards import REWARDS
from simulation.absorption import Food, Meal
from simulation.closed_loop import Ward
from simulation.virtual_patient import VIRTUAL_PATIENTS

ROOT = Path(__file__).parents[2]


def test_it_is_a_gymnasium_environment_that_runs_for_a_day():
    env = GlucoseEnv(patient=0, reward="bump")
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    steps = [env.step(np.array([-1.0])) for _ in range(288)]
    assert [truncated for *_, truncated, _ in steps] == [False] * 287 + [True]
    assert steps[-1][-1]["blood_mg_dl"] > 400  # with no insulin
    with pytest.raises(ValueError, match="one of bump"):
        GlucoseEnv(reward="best")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bump", [0, np.exp(-1), 0]),
        ("piecewise", [-1, 1, 0]),
        ("cosine", [-0.235, 0.990, -1]),
        ("mexican_hat", [0.496, 0.866, -0.197]),
    ],
)
def test_rewards(name, expected):
    assert REWARDS[name](np.array([60.0, 135.0, 310.0])) == pytest.approx(expected, abs=0.002)


def test_a_pump_is_not_told_of_meals_and_stops_in_a_low():
    fasting, eating = (
        Pumps(Ward([8], [meals], days=1, rng=np.random.default_rng(0))) for meals in ([], [Meal(0, (Food(80),))])
    )
    assert (fasting.observe() == eating.observe()).all()
    while fasting.readings[0] >= 70:
        fasting.ward.infuse(rate := fasting.rates(np.ones(1)))
        assert rate > 0
        fasting.observe()
    assert fasting.rates(np.ones(1)) == 0


def test_a_blind_pump_cannot_tell_two_patients_apart_until_they_answer_differently():
    usual = VIRTUAL_PATIENTS.select([0])
    other = replace(usual, weight_kg=usual.weight_kg / 2, volume_dl=usual.volume_dl / 2, tau1_min=usual.tau1_min * 2)
    other = replace(other, egp_mg_dl_per_min=3 * usual.egp_mg_dl_per_min, gezi_per_min=3 * usual.gezi_per_min)
    other = replace(other, clearance_ml_per_min=usual.clearance_ml_per_min / 3)  # so the basal rate is the same
    pumps = [BlindPumps(Ward([0], [[]], days=1, rng=np.random.default_rng(0), cohort=each)) for each in (usual, other)]
    assert pumps[0].observe() == pytest.approx(pumps[1].observe())
    assert pumps[0].rates(np.zeros(1)) == pytest.approx(pumps[1].rates(np.zeros(1)))
    check_env(GlucoseEnv(blind=True), skip_render_check=True)


def test_cvga_zones():
    days = np.array([[100, 170], [80, 170], [100, 250], [60, 170], [100, 350], [60, 250], [80, 350], [60, 350]]).T
    assert "".join(zone_letters(days)) == "ABBCCDDE"


def test_the_shipped_controller_meets_its_targets_and_an_untrained_one_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr("ml_training.control.scenarios.LONG_RUN_DAYS", 1)
    monkeypatch.setattr(evaluation, "RUN_IN_DAYS", 1)
    shipped = evaluation.evaluate(None, None, tmp_path)
    assert shipped["time_in_range"] >= 0.75
    assert shipped["time_below_70"] < 0.04
    assert shipped["unseen_fourth_day_blind_ppo_time_in_range"] > shipped["unseen_fourth_day_blind_pid_time_in_range"]
    assert shipped["unseen_fourth_day_blind_ppo_time_below_70"] < 0.02
    assert (tmp_path / "controller-cvga.png").stat().st_size > 10_000

    monkeypatch.setattr(recipe, "BEDS_PER_PATIENT", 1)
    recipe.train(None, tmp_path, steps=20)
    assert "ELU" in str(load_policy(tmp_path).mlp_extractor.value_net)
    blind_recipe.train(None, tmp_path, steps=20)
    untrained = evaluation.evaluate(None, tmp_path, None)
    assert max(untrained["time_in_range"], untrained["unseen_fourth_day_blind_ppo_time_in_range"]) < 0.75


def test_nothing_that_serves_patients_imports_a_controller():
    lab = ("ml_training.control", "simulation.controllers", "simulation.closed_loop")
    for path in [*ROOT.glob("lifelog/**/*.py"), *ROOT.glob("predictors/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())) if "benchmarks" not in path.parts else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names]
                assert not [name for name in names if name.startswith(lab)], path
