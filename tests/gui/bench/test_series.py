"""A series of dates in the window."""

import numpy as np
import pytest
from support.series import clouded

import rankfill
from rankfill.gui.canvas.viewer import CHANGED
from rankfill.gui.dialogs.quality import QualityDialog
from rankfill.gui.panels.plots.history import HistoryPlot
from rankfill.model.document.document import Document
from rankfill.model.projects import project


@pytest.fixture
def series(user):
    raster = clouded(side=20, dates=6)[0]
    with_nodata = rankfill.Raster(np.nan_to_num(raster.data, nan=-9), nodata=-9, times=raster.times)
    user.window.session.open(Document(with_nodata, "fields.nc"))
    user.settle()
    return user


def test_the_slider_goes_through_dates_and_names_them(series):
    bar = series.window.viewer.bands
    series.slide(bar.slider, 4)
    assert (series.window.session.bands, bar.label.text()) == ((4,), str(series.document.raster.times[4]))


def test_run_fills_the_gaps_and_plots_maps_and_exports_how_sure_it_is(series, tmp_path):
    result, window = series.run().result, series.window
    assert (result.method, (result.repaired == -9).any()) == ("series", False)

    window.session.pin((slice(3, 4), slice(5, 6)))
    series.settle()
    plot, gaps = window.findChild(HistoryPlot), series.document.raster.data[3, 5] == -9
    assert np.allclose(plot.filled.getData()[1], result.repaired[3, 5, gaps])
    assert np.allclose(plot.measured.getData()[1], result.repaired[3, 5, ~gaps])
    assert np.allclose(plot.high.getData()[1], (result.repaired + 2 * result.uncertainty)[3, 5])

    series.tab(CHANGED)
    series.choose(window.viewer.change_kind, "uncertainty")
    series.settle()
    assert "standard error" in window.viewer.layers.changes.legend

    series.command("with uncertainty")
    series.name_file(tmp_path / "filled.nc")
    series.settle()
    assert np.array_equal(rankfill.read(tmp_path / "filled_uncertainty.nc").data, result.uncertainty)


def test_the_values_picked_in_a_quality_band_mask_the_other_bands_of_their_date(user):
    data = np.ones((4, 4, 6), np.uint8)
    data[1, 2, 5] = 7
    user.window.session.open(Document(rankfill.Raster(data, times=[1, 2]), "scenes"))
    user.window.mask_panel.from_file.menu().actions()[-1].trigger()
    user.settle()
    dialog = user.dialog(QualityDialog)
    user.choose(dialog.source, 2)
    dialog.values.setText("7, 8")
    user.click(dialog.ok)
    user.settle()
    assert np.argwhere(user.document.mask.values).tolist() == [[1, 2, 3], [1, 2, 4]]


def test_a_project_keeps_the_uncertainty(user, tmp_path):
    rankfill.write(tmp_path / "a.nc", clouded(side=8, dates=4)[0])
    user.drop(tmp_path / "a.nc")
    user.settle()
    run = user.run()
    project.saver(user.document, run.settings, tmp_path / "a.rankfill")()
    assert np.array_equal(project.load(tmp_path / "a.rankfill")[0].current.result.uncertainty, run.result.uncertainty)
