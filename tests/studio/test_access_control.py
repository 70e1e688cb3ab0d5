"""Each request here goes to the test's own server."""

import http.client
import socket
from urllib.parse import urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plotstipple.studio import request_bodies
from plotstipple.studio.editor.export import safe_name
from plotstipple.studio.server import serving

ROUTES = [
    *(("GET", path) for path in ("static/main.js", "state", "catalogue", "marks", "picture")),
    *(("POST", path) for path in ("act", "upload", "download")),
]


def raw_status(client, path, method="GET", **headers):
    """Send a path as it is written, which httpx would tidy."""
    connection = http.client.HTTPConnection(urlsplit(client.origin).netloc, timeout=60)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    status = connection.getresponse().status
    connection.close()
    return status


def test_it_listens_on_loopback_only(monkeypatch):
    bound, create_server = [], socket.create_server

    def noting(*arguments, **options):
        listener = create_server(*arguments, **options)
        bound.append(listener.getsockname())
        return listener

    monkeypatch.setattr(socket, "create_server", noting)
    with serving(port=0) as served:
        assert bound == [("127.0.0.1", urlsplit(served.url).port)]


def test_each_start_has_its_own_token(served, client, connect):
    with serving(port=0) as other:
        token = connect(other.url).token
    assert len(token) >= 32
    assert client.get(f"{client.origin}/?token={token}").status_code == 403
    assert client.get(served.url).status_code == 200


def test_nothing_is_served_without_the_token(client):
    wrong = client.token[:-1] + "x"
    for path in ("/", "/?token=", f"/?token={wrong}", "/?token=%C3%A9", "//state"):
        assert raw_status(client, path) == 403
    for method, path in ROUTES:
        for prefix in ("", f"/{wrong}", f"/{client.token[:-1]}"):
            reply = client.request(method, f"{client.origin}{prefix}/{path}")
            assert reply.status_code == 403
            assert client.token not in reply.text


def test_the_address_given_to_the_browser_works_once(served, client):
    first, second = client.get(served.once_url), client.get(served.once_url)
    assert client.origin + first.headers["location"] == served.url
    assert second.status_code == 403


def test_a_foreign_host_is_refused_even_with_the_token(served, client):
    port = urlsplit(served.url).port
    for host in (f"studio.example:{port}", f"localhost.example:{port}", "127.0.0.1", "127.0.0.1:1"):
        assert client.get(served.url, headers={"Host": host}).status_code == 403
        assert client.get("state", headers={"Host": host}).status_code == 403
    assert client.get("state", headers={"Host": f"localhost:{port}"}).status_code == 200


def test_a_foreign_origin_is_refused_even_with_the_token(client):
    for origin in ("https://studio.example", "null", "http://127.0.0.1:1", client.origin + "0"):
        reply = client.post("act", json={"action": "sample"}, headers={"Origin": origin})
        assert reply.status_code == 403
    assert client.get("state", headers={"Origin": client.origin}).json()["work"] is None


def test_the_page_cannot_be_framed_and_sets_no_cookie(served, client):
    headers = client.get(served.url).headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert "default-src 'self'" in headers["content-security-policy"]
    assert "set-cookie" not in headers


def test_no_file_outside_its_own_is_served(client, tmp_path):
    outside = tmp_path / "outside.js"
    outside.write_text("mine")
    assert raw_status(client, f"/{client.token}/static/main.js") == 200
    for name in (
        "../guard.py",
        "..%2Fguard.py",
        "%2e%2e/guard.py",
        "..%5Cguard.py",
        "%00",
        outside,
    ):
        assert raw_status(client, f"/{client.token}/static/{name}") == 404


def test_the_page_cannot_name_a_file_on_this_computer(client, open_small, photo_png, tmp_path):
    picture, profile = tmp_path / "private.png", tmp_path / "private.toml"
    picture.write_bytes(photo_png)
    profile.write_text("dot_mm = 1")
    before = open_small(client)["work"]
    requests = [
        *(("set", {"options": {key: str(profile)}}) for key in ("paper", "PENS", "device")),
        ("set", {"options": {"pens": [f"{profile}:red"]}}),
        ("set", {"options": {"device": {"dialect": "grbl"}}}),
        ("set", {"options": {"tone": {"mask": str(picture)}}}),
        ("set", {"options": {"tone": {"edits": [f"detail in {picture}"]}}}),
        ("set", {"options": {"method": "example", "settings": {"sample": str(picture)}}}),
        ("edit", {"index": 0, "values": {"process": "mask", "region": str(picture)}}),
        ("style", {"name": str(profile)}),
        ("plot", {"sheet_for": str(profile), "outlet": {"port": "virtual"}}),
    ]
    for action, values in requests:
        reply = client.ask(action, **values)
        assert reply.status_code == 400
        assert "by its path" in reply.json()["error"]
    library = {"suffix": ".png", "options": {"Dot-Library": str(picture)}}
    assert "Unknown dot library" in client.post("download", json=library).text
    assert "Unknown dot library" in client.get("marks", params={"dots": str(picture)}).text
    assert client.post("download", json={"suffix": "/../x.svg"}).status_code == 400
    assert client.finished()["work"] == before


def test_uploads_are_limited(client, monkeypatch):
    too_long = str(request_bodies.MAX_UPLOAD_BYTES + 1)
    path = f"/{client.token}/upload?action=open&name=big.png"
    assert raw_status(client, path, "POST", Content_Length=too_long) == 413
    assert raw_status(client, f"/{client.token}/act", "POST", Content_Length="2000000") == 413

    monkeypatch.setattr(request_bodies, "MAX_UPLOAD_BYTES", 1000)
    reply = client.upload("big.png", iter([b"x" * 600] * 2))  # In chunks, with no length declared.
    assert reply.status_code == 413
    assert "big.png is larger" in reply.json()["error"]


def test_an_uploaded_name_is_never_a_path(client, photo_png, tmp_path):
    name = f"../../../..{tmp_path}/planted.png"
    assert client.upload(name, photo_png).json()["state"]["work"]["name"] == name
    assert list(tmp_path.iterdir()) == []


@given(st.text())
def test_any_name_becomes_a_plain_one(name):
    plain = safe_name(name)
    assert plain.strip(".")
    assert plain.isprintable()
    assert not set(plain) & set('/\\:<>"|?*')
    assert len(plain.encode()) < 255


@pytest.mark.parametrize("name", ["notes.png", "notes.stipple", "notes.svg", "notes.csv"])
def test_a_file_that_cannot_be_opened_is_named_and_the_work_stays(client, open_small, name):
    open_small(client)
    reply = client.upload(name, b"no picture")
    assert reply.status_code == 400
    assert reply.json()["error"].startswith(name)
    assert client.finished()["work"]["name"] == "face.png"


KEYS = "options values stroke index name gesture label tone settings program pens paper method dots"
KEYS += " time_s gamma crop clip edits process amount brush points radius layer device effort"
WORDS = st.sampled_from([*KEYS.split(), "add", "relax", "lighter", "a6", "2h", "circle", ""])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats(-1, 2) | st.text(max_size=4) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@pytest.mark.usefixtures("capped")
def test_any_request_gets_a_result_or_words(client, open_small):
    open_small(client)

    @settings(max_examples=60)
    @given(st.sampled_from(["set", "edit", "stroke", "paint", "style", "steer"]), JSON, WORDS)
    def check(action, value, key):
        stroke = {"brush": "add", "points": [[0.5, 0.5]], "radius": 0.1, key: value}
        values = {"options": {key: value}, "values": {key: value}, "stroke": stroke, "index": 0}
        assert client.ask(action, **values, name=value, order=value).status_code in (200, 400)
        client.act("undo")
        client.act("redo")

    check()
    for body in (b"", b"[]", b"\xff", b'{"action": NaN}', b'{"action": "\\ud800"}', b"[" * 10**5):
        assert client.post("act", content=body).status_code == 400
