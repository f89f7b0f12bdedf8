import io
import subprocess
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.colors import to_hex

from afluente.report import forms, style

pytestmark = pytest.mark.filterwarnings("error")

SCORES = pd.DataFrame({"SVR": [1.0, 2, 3, 4, 5], "failed": np.nan, "ETS": [10.0, 20, 30, 40, None]})


@pytest.fixture(autouse=True)
def house_style():
    with mpl.rc_context():
        style.use_style()
        yield


@pytest.fixture
def ax():
    return forms.panels()[1][0]


def from_the_top(ax):
    assert ax.yaxis_inverted()
    return [label.get_text() for label in ax.get_yticklabels()]


def test_boxes_span_the_quartiles_in_their_models_colours_and_keep_an_empty_row(ax):
    forms.boxes(ax, SCORES, {"ETS": style.PALE})
    assert from_the_top(ax) == list(SCORES)
    assert [to_hex(box.get_facecolor()) for box in ax.patches] == [
        to_hex(style.colour("SVR")),
        to_hex(style.PALE),
    ]
    extents = [box.get_path().get_extents() for box in ax.patches]
    np.testing.assert_allclose([box.intervalx for box in extents], [[2, 4], [17.5, 32.5]])
    np.testing.assert_allclose([box.intervaly.mean() for box in extents], [0, 2], atol=1e-12)


@pytest.mark.parametrize("columns", [[], ["failed"]])
def test_no_values_give_no_boxes(ax, columns):
    forms.boxes(ax, SCORES[columns])
    assert not ax.patches


def test_dots_lie_on_their_rows_without_jitter(ax):
    forms.dots(ax, SCORES.iloc[0])
    assert from_the_top(ax) == list(SCORES)
    drawn = [dots for dots in ax.collections if len(dots.get_offsets())]
    assert [dots.get_offsets().tolist() for dots in drawn] == [[[1, 0]], [[10, 2]]]
    assert to_hex(drawn[1].get_facecolor()[0]) == to_hex(style.colour("ETS"))


def test_grouped_bars_leave_their_legend_to_the_figure(ax):
    forms.grouped_bars(ax, SCORES.iloc[:2])
    forms.legend(ax.figure)
    assert from_the_top(ax) == ["0", "1"]
    assert [bar.get_width() for bars in ax.containers for bar in bars] == [1, 2, 10, 20]
    assert ax.get_legend() is None
    assert [text.get_text() for text in ax.figure.legends[0].texts] == list(SCORES)


def test_a_heatmap_names_every_row_and_centres_its_scale(ax):
    wells = [f"P{number:02}" for number in range(60)]
    forms.heatmap(ax, pd.DataFrame(np.eye(60), wells, wells), "R", limit=1)
    assert from_the_top(ax) == wells
    assert ax.collections[0].get_clim() == (-1, 1)


def faceted():
    rows = SCORES.melt(var_name="model", ignore_index=False).reset_index(names="lead")
    rows = pd.concat([rows.assign(site=site) for site in (3, 1, 2)]).replace("SVR", "persistence")
    with forms.facets(rows, "site", 2, height=2, models=["persistence", "ETS"]) as grid:
        grid.map(sns.lineplot, "lead", "value")
    return forms.labelled(grid, "lead (days)", "RMSE (m)")


def test_facets_keep_the_order_the_size_and_each_models_look():
    figure = faceted()
    assert [ax.get_title("left") for ax in figure.axes] == ["3", "1", "2"]
    assert list(figure.get_size_inches()) == list(forms.panels(3, 2, 2)[0].get_size_inches())
    assert [(to_hex(line.get_color()), line.get_linestyle()) for line in figure.axes[2].lines] == [
        (to_hex(style.GREY), ":"),
        (to_hex(style.colour("ETS")), "-"),
    ]


def test_facets_give_the_same_picture_twice_and_leave_no_figure_open():
    before, pictures = plt.get_fignums(), [io.BytesIO(), io.BytesIO()]
    for picture in pictures:
        faceted().savefig(picture, format="png")
    assert pictures[0].getvalue() == pictures[1].getvalue()
    assert plt.get_fignums() == before


def test_a_plotted_forecast_does_not_load_seaborn(root, tmp_path):
    code = (
        "import sys; from afluente.cli.main import app\n"
        "app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    well, plot = root / "data/sample/wells/P2.csv", tmp_path / "plot.png"
    arguments = ["forecast", well, "--horizon", "3", "--model", "persistence", "--plot", plot]
    loaded = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True).split()
    assert plot.is_file()
    assert "seaborn" not in loaded
