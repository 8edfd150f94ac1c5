"""The comparison tool, on our own engine: the peers are too large to install for a test."""

import json
import os
import pathlib
import subprocess
import sys

import numpy as np
import pytest

from compare import contest, data, report
from conftest import padded, texts


def test_time_is_read_off_the_best_settings():
    points = [(0.8, 1.0), (0.7, 3.0), (0.9, 4.0)]
    curve = [{"recall": recall, "ms": ms} for recall, ms in points]
    times = [report.time_at(curve, recall) for recall in (0.5, 0.85, 0.9, 0.99)]
    assert times == pytest.approx([1, 2, 4, 4])


def test_a_peer_is_taken_at_its_best_and_a_tie_is_right():
    curve = [{"recall": recall, "ms": ms} for recall, ms in [(0.8, 1), (0.925, 4), (0.93, 40)]]
    assert [contest.working_point(curve, wanted)["ms"] for wanted in (0.8, 0.93, 0.95)] == [
        1,
        40,
        4,
    ]
    answers = [[(0, 3.0), (1, 2.0), (2, 2.0), (3, 1.0)]]
    assert [data.recall([found], answers, 2) for found in ([0, 2], [0, 3], [0, 0])] == [1, 0.5, 0.5]


def test_rounds_weigh_alike_and_a_shorter_sweep_loses_no_setting():
    def sweep(*times):
        return {"curves": {"10": [{"recall": 0.9, "ms": ms} for ms in times]}}

    for second, third in ((sweep(2, 20), sweep(6)), (sweep(6), sweep(2, 20))):
        mean = contest.averaged(contest.averaged(sweep(1, 10), second), third)
        points = [(point["recall"], point["ms"]) for point in mean["curves"]["10"]]
        assert points == [(0.9, 3), (0.9, 15)] and mean["rounds"] == 3


def test_a_run_reports_and_is_not_mixed_with_another(tmp_path):
    for name, made in (("docs", texts(1, 600)), ("queries", texts(2, 8))):
        (tmp_path / name).mkdir()
        unit = [one / np.linalg.norm(one, axis=1, keepdims=True) for one in made]
        np.save(tmp_path / name / "tokens.npy", padded(unit).astype(np.float16))
    tools = str(pathlib.Path(__file__).parents[2] / "tools")
    paths = os.pathsep.join([tools, os.environ.get("PYTHONPATH", "")])

    def run(*flags):
        command = [sys.executable, "-m", "compare", tmp_path, tmp_path / "work", "--peers", *flags]
        environment = os.environ | {"PYTHONPATH": paths}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    done = run("--rounds", "2")
    assert done.returncode == 0 and "| sheafdb paper | 600 |" in done.stdout, done.stderr
    results = json.loads((tmp_path / "work/results.json").read_text())["600"]
    assert results["sheafdb exact"]["warm"]["curves"]["128"][0]["recall"] == 1
    assert results["sheafdb"]["warm"]["rounds"] == 2
    assert "other documents" in run("--docs", "500").stderr
