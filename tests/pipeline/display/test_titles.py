from matplotlib.figure import Figure

from stormswath.pipeline.display.plots.common import add_title


def test_a_name_that_no_font_has_leaves_the_id():
    figure = Figure()
    add_title(figure, "WP262018 \U000f0001\U000f0002, Béryl at 12:00")  # Private-use letters.
    assert figure.get_suptitle() == "WP262018, Béryl at 12:00"
