"""Install into a new environment outside the checkout, and run the main job and the studio there.

python .ci/try_install.py [--lowest] [WHEEL | SDIST | git+URL]

With no package named, it builds the checkout's wheel. --lowest takes the oldest version that
pyproject.toml allows of each dependency.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def install(package: str | None, lowest: bool, folder: Path) -> Path:
    """Return the installed command."""
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if package is None:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        package = str(*folder.glob("*.whl"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = [each.replace(">=", "==") for each in project["dependencies"]] if lowest else []
    subprocess.run([*pip, "install", "--no-compile", package, *pins], check=True)
    return programs / "plotstipple"


def try_commands(command: Path) -> None:
    def result(*words: str):
        return json.loads(subprocess.check_output([command, *words, "--json"]))

    demo = result("demo")
    assert demo["dots"] > 10_000
    assert all(Path(name).stat().st_size > 10_000 for name in demo["files"])
    for topic in ("devices", "profiles/pens", "profiles/papers", "profiles/styles"):
        found = {entry["name"] for entry in result("list", Path(topic).name)}
        assert found == {path.stem for path in (ROOT / topic).glob("*.toml")}, topic
    assert "inkfit" in [entry["name"] for entry in result("list", "methods")]
    outputs = [f"--output=figure{suffix}" for suffix in (".png", ".jpg", ".pdf", ".svg")]
    drawing, picture = (f"output/demo{suffix}" for suffix in (".svg", ".png"))
    for words in (("measure", drawing), ("compare", picture, "--paper=a6", "--method=inkfit")):
        files = result(*words, *outputs)["files"]
        assert [Path(name).stat().st_size > 10_000 for name in files] == [True] * len(outputs)


def try_studio(command: Path) -> None:
    read = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    words = [command, "studio", "--no-browser", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as studio:
        try:
            url = studio.stdout.readline().strip()
            assert b"<canvas" in read(url, timeout=60).read()
            private = url.replace("?token=", "")
            assert json.load(read(f"{private}/catalogue", timeout=60))
            for path in (ROOT / "plotstipple" / "studio" / "static").glob("*.[jc]s*"):
                assert read(f"{private}/static/{path.name}", timeout=60).read()
        finally:
            studio.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("package", nargs="?")
    parser.add_argument("--lowest", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        command = install(arguments.package, arguments.lowest, Path(scratch))
        os.environ["PLOTSTIPPLE_HOME"] = str(Path(scratch, "home"))
        os.chdir(scratch)
        try:
            try_commands(command)
            try_studio(command)
        finally:
            os.chdir(ROOT)
    print("The install works.")


if __name__ == "__main__":
    main()
