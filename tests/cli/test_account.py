"""What the command says that it did."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main
from rankfill.engine.driver.settings import Settings
from rankfill.model.passes.passes import Pass
from rankfill.model.recipes.recipe import recipe_text

PEPPERED = rankfill.damage.apply(smooth_picture(), salt_pepper=0.03).data


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write("clean.png", smooth_picture())
    rankfill.write("peppered.png", PEPPERED)

    def printed(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return printed


def test_the_command_prints_each_stage_with_its_count(run):
    out = run("repair peppered.png -o out.png")
    changed = np.count_nonzero(rankfill.read("out.png").data != PEPPERED)
    assert f"salt and pepper or hot pixels. ({changed} values changed)" in out


def test_json_and_the_report_have_the_account_of_every_pass(run):
    Path("two.toml").write_text(recipe_text((Pass(Settings(fix="defects")), Pass(Settings(fix="all")))))
    figures = json.loads(run("repair peppered.png -o out.png --recipe two.toml --json --report r.html"))
    assert {(1, "corruptions"), (2, "noise")} <= {(record["pass"], record["stage"]) for record in figures["account"]}
    for record in figures["account"]:
        assert f"Pass {record['pass']}: {record['summary']}" in Path("r.html").read_text()


def test_a_batch_tells_unchanged_results_from_repairs_and_keeps_their_status(run):
    assert "1 repaired, 1 written unchanged" in run("repair clean.png peppered.png -o out")
    rows = {
        row["input"]: row
        for row in csv.DictReader(Path("out/rankfill-summary.csv").read_text("utf-8-sig").splitlines())
    }
    assert (rows["clean.png"]["status"], rows["clean.png"]["changed"]) == ("repaired", "0")
    assert "No value was changed" in rows["clean.png"]["account"]
