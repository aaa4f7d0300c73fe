import hashlib
import json
import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from support.data import landscape

import rankfill
from rankfill.cli.main import main
from rankfill.engine.arrays.metadata import BandMetadata
from rankfill.model.checks import profiles
from rankfill.model.presentation import maps

NAME = "&lt;b&gt;&amp;.tif" if os.name == "nt" else "<img src=x>&amp;.tif"  # Windows allows no angle bracket.
CUBE = landscape((40, 48), 12).astype("f4")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", set(), set()
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value[:22] for name, value in attributes if name in ("src", "href")}

    def handle_data(self, text):
        self.text += f"{text}|"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    rankfill.write(f"in/{NAME}", rankfill.Raster(CUBE).with_metadata(bands=BandMetadata(("<script>x</script>",) * 12)))
    rankfill.write("m.png", np.broadcast_to(np.arange(48) % 16 == 5, (40, 48)))


@pytest.mark.parametrize(("source", "target"), [(f"in/{NAME}", "b.tif"), ("in", "out")])
def test_a_report_holds_the_figures_as_text_and_names_stay_names(source, target, capsys):
    assert main(["repair", source, "-o", target, "--mask", "m.png", "--estimate", "--report", "r.html", "--json"]) == 0
    figures, page = json.loads(capsys.readouterr().out), Page("r.html")
    estimate = (figures if source != "in" else figures[0])["estimate"]
    wanted = (NAME, "<script>x</script>", "Values filled|1,440 (6.25%)", "method subspace", f"{estimate['psnr']:.1f} ±")
    assert all(each in page.text for each in (*wanted, hashlib.sha256(Path("in", NAME).read_bytes()).hexdigest()))
    assert "script" not in page.tags and page.links == {"data:image/png;base64,"}
    assert np.array_equal(
        rankfill.read(f"out/{NAME}" if source == "in" else target).data,
        rankfill.repair(CUBE, rankfill.read("m.png").data).repaired,
    )


@pytest.mark.parametrize(("damage", "said"), [("", []), ("mixture = 0.0", ["mixture 0.0"])])
def test_a_report_names_the_test_damage_that_was_added_and_no_other(damage, said):
    Path("r.toml").write_text(f"version = 2\n[[pass]]\n[pass.damage]\n{damage}\n")
    assert main(["repair", f"in/{NAME}", "-o", "b.tif", "--recipe", "r.toml", "--report", "r.html"]) == 0
    assert re.findall(r", test (\w+ [\d.]+)", Page("r.html").text) == said


def test_a_comparison_with_no_reference_is_in_order_of_its_estimates(capsys):
    words = ["--mask", "m.png", "--methods", "als,subspace", "--ranks", "1,4", "--json", "--report", "r.html"]
    assert main(["compare", f"in/{NAME}", *words]) == 0
    estimates = [row["estimated_psnr"] for row in json.loads(capsys.readouterr().out)]
    assert estimates == sorted(estimates, reverse=True) and f"{estimates[3]:.2f}" in Page("r.html").text


def test_the_maps_show_a_target_that_was_wiped_out():
    given = CUBE + np.random.default_rng(0).normal(0, 0.002, CUBE.shape)
    repaired = given.copy()
    given[9, 30, 4:7] += 0.2
    before, after = maps.anomalies(rankfill.Raster(given), repaired, None)
    angles, at = maps.spectral_angle(rankfill.Raster(given), repaired, None), 9 * 48 + 30
    assert before.argmax() == at != after.argmax() and np.flatnonzero(angles).tolist() == [at]
    assert angles[9, 30] == pytest.approx(
        rankfill.metrics.spectral_angle(given[9:10, 30:31], repaired[9:10, 30:31]), 1e-3
    )
    assert maps.changed(rankfill.Raster(given), repaired, (0, 5))[9, 30] == pytest.approx(0.2)


def test_profiles_follow_stripes_at_any_angle_and_measure_noise():
    flat = np.ones((90, 90))
    striped = rankfill.Raster(rankfill.damage.apply(flat / 2, line_offsets=0.05, line_angle=70).data)
    spreads = [np.nanstd(profiles.profile("stripes", striped, None, (0,), angle)) for angle in (70, 110)]
    assert spreads[0] > 2 * spreads[1]
    assert np.allclose(profiles.profile("columns", striped, None, (0,)), striped.data.mean(0))
    noisy = rankfill.Raster(landscape((90, 90), 12) + np.random.default_rng(0).normal(0, 0.03, (90, 90, 12)))
    assert profiles.profile("noise", noisy, None, ())[1:-1] == pytest.approx(0.03, rel=0.15)
