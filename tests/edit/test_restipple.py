import numpy as np
import pytest
import shapely
from scipy import ndimage
from skimage import data

from plotstipple.api.drawing.make import Layout
from plotstipple.api.drawing.recipe import Recipe
from plotstipple.edit.stroke import Stroke
from plotstipple.studio.editor import brushes
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.preview import Previewer
from plotstipple.tone.edits.processes import PROCESSES
from plotstipple.tone.image.picture import load_picture
from tests.scoring import marks_as_svg, rendered

SIDE_MM = 40
PATH = [(0.25, 0.55), (0.55, 0.75)]
PATH_MM = shapely.LineString(np.array(PATH) * SIDE_MM)
RADIUS = 0.12
PORTRAIT = load_picture(data.astronaut()[::2, ::2])


def undrawn(picture=PORTRAIT, **options):
    options = {"paper": f"{SIDE_MM}x{SIDE_MM}mm", "margin_mm": 0, **options}
    return Document("portrait", picture, Recipe.from_options(options))


@pytest.fixture(scope="module")
def document():
    return brushes.redraw(undrawn())


def painted(document, process, amount=0.5):
    values = {"brush": process, "points": PATH, "radius": RADIUS, "amount": amount}
    return brushes.RegionPainter(document).paint(document, brushes.stroke_to_edit(values))


def marks_of(document, layer=0):
    return document.drawing.layers[layer].marks


def off_path_mm(marks):
    return shapely.distance(PATH_MM, shapely.points(marks.xy_mm))


def blurred_ink(marks):
    """By an outside renderer, on 256 x 256 cells, blurred by one dot."""
    paper = rendered(marks_as_svg(marks, SIDE_MM, SIDE_MM), 2048, 2048).convert("L").reduce(8)
    return ndimage.gaussian_filter(1 - np.asarray(paper) / 255, 0.5 / SIDE_MM * 256)


@pytest.mark.parametrize("process", PROCESSES)
def test_a_painted_region_has_the_tone_of_a_full_run_and_the_rest_stays(document, process):
    changed = painted(document, process)
    before, after = marks_of(document), marks_of(changed)
    reach_mm = 1.5 * RADIUS * SIDE_MM + 1.5
    far_before, far_after = (
        set(map(tuple, marks.xy_mm[off_path_mm(marks) > reach_mm])) for marks in (before, after)
    )
    assert far_before == far_after
    assert len(far_before) > 0.6 * len(before)

    wanted = Layout.of(changed.picture, changed.recipe).inputs[0].target.coverage
    excess = blurred_ink(after) - ndimage.gaussian_filter(wanted, 0.5 / SIDE_MM * 256)
    around = excess[100:230, 25:180]
    assert -10 * np.log10(np.square(around).mean()) > 36
    assert abs(around.mean()) < 0.01


@pytest.mark.parametrize("options", [{"method": "diffusion"}, {"dots": 1500}])
def test_other_methods_and_budgets_are_reworked_at_their_own_density(options):
    document = brushes.redraw(undrawn(**options))
    n_before, n_after = (
        (off_path_mm(marks_of(each)) < 4).sum()
        for each in (document, painted(document, "lighter", 0.04))
    )
    assert n_after / n_before == pytest.approx(0.95, abs=0.1)


def test_painting_does_not_bring_back_what_was_erased(document):
    erased = brushes.add_stroke(document, Stroke("erase", PATH, RADIUS / 2))
    assert off_path_mm(marks_of(painted(erased, "darker"))).min() > RADIUS / 2 * SIDE_MM


def test_strokes_are_done_again_on_another_paper(document):
    erased = brushes.add_stroke(document, Stroke("erase", PATH, RADIUS))
    smaller = undrawn(paper="20x20mm")
    again = brushes.redraw(Document(smaller.name, PORTRAIT, smaller.recipe, strokes=erased.strokes))
    marks = marks_of(again)
    assert off_path_mm(marks.with_points(2 * marks.xy_mm)).min() == pytest.approx(4.8, abs=0.2)


def test_no_brush_puts_ink_past_the_clip_or_on_the_margin():
    sweep = [(-0.2, 0.5), (1.2, 0.5)]
    clipped = brushes.redraw(undrawn(tone={"clip": "circle"}))
    marks = marks_of(brushes.add_stroke(clipped, Stroke("add", sweep, 0.2)))
    assert len(marks) > len(marks_of(clipped))
    assert np.hypot(*(marks.xy_mm - 20).T).max() <= 20 - 0.25 + 1e-3

    framed = brushes.redraw(undrawn(margin_mm=8))
    marks = marks_of(brushes.add_stroke(framed, Stroke("move", [(0.8, 0.8), (1.0, 1.1)], 0.3)))
    assert np.abs(marks.xy_mm - 20).max() <= 12 + 1e-6


def test_with_several_pens_only_the_darkest_adds():
    document = brushes.redraw(undrawn(pens=["0.8", "0.8:orange"]))
    added = brushes.add_stroke(document, Stroke("add", PATH, RADIUS))
    assert [layer.pen.colour for layer in added.drawing.layers] == ["#ffa500", "#000000"]
    assert marks_of(added, 0) is marks_of(document, 0)
    assert len(marks_of(added, 1)) > len(marks_of(document, 1))


def test_a_sketch_has_the_tone_and_the_count_of_the_drawing(document):
    previewer = Previewer(undrawn())
    preview = previewer.preview(previewer.document.recipe, previewer.full_seconds)
    assert preview.n_dots == pytest.approx(document.drawing.n_dots, rel=0.02)
    difference = blurred_ink(preview.drawing.layers[0].marks) - blurred_ink(marks_of(document))
    assert abs(difference.mean()) < 0.03
    assert np.abs(difference).mean() < 0.06


def test_a_patch_is_restippled_from_the_sample_drawing(tmp_path):
    xy_mm = np.random.default_rng(0).random((600, 2)) * 30
    np.savetxt(tmp_path / "dots.csv", xy_mm, "%.3f", ",", header="x_mm,y_mm", comments="")
    before = brushes.redraw(undrawn(method="example", settings={"sample": tmp_path / "dots.csv"}))
    n_before, n_after = (
        (off_path_mm(marks_of(each)) < 3).sum() for each in (before, painted(before, "lighter"))
    )
    assert 0 < n_after < 0.8 * n_before
