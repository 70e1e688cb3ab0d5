LOGO = b"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 30">
<path d="M5 25L20 5L35 25z" fill="navy"/></svg>"""


def test_an_svg_of_filled_shapes_is_stippled_and_its_export_opens_as_a_drawing(client):
    assert client.upload("peak.svg", LOGO).status_code == 200
    client.act("set", options={"paper": "44x34mm", "margin_mm": 2, "pens": "0.8"})
    client.finished()
    dots = client.download(".csv").splitlines()
    assert len(dots) > 300
    assert client.upload("dots.svg", client.download(".svg")).status_code == 200
    client.finished()
    assert len(client.download(".csv").splitlines()) == len(dots)
