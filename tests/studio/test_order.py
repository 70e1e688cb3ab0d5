"""The studio orders marks as the command line does."""

import numpy as np

from plotstipple import Drawing, Layer, Marks, Page, Pen
from plotstipple.api.drawing.recipe import Recipe
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.document_io import from_drawing, to_drawing
from plotstipple.studio.editor.options import set_options
from plotstipple.studio.editor.state_json import catalogue


def test_marks_without_a_picture_are_swept_and_reopen_so(tmp_path):
    dots = Marks.from_dots(np.indices((30, 30)).reshape(2, -1).T, 0.5)
    document = Document(
        "grid", None, Recipe(), drawing=Drawing(Page(30, 30), [Layer(Pen(0.5), dots)])
    )
    document = set_options(document, {"sweep": "up"}).order_marks()
    y_mm = document.drawing.layers[0].marks.xy_mm[:, 1]
    assert (y_mm - np.minimum.accumulate(y_mm)).max() <= 7
    assert from_drawing(to_drawing(document), "grid", tmp_path).recipe.sweep == "up"
    assert {"sweep", "passes"} <= {control["name"] for control in catalogue()["recipe"]}
