import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.studies import LAB, lab

ATTACK = "<img src=x onerror=alert(1)>"
# Shows each page in a frame as narrow as a phone, and notes what the browser made of it.
HARNESS = """
<iframe src="papers.html" width="360"></iframe><iframe src="studies.html" width="360"></iframe>
<script>
const pages = () => [frames[0].document, frames[1].document];
onload = () => document.body.textContent = JSON.stringify(pages().map(page => ({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  drawn: [...page.images].map(image => image.naturalWidth > 0),
  errata: page.querySelectorAll("td.erratum").length,
  labelIsText: page.body.innerText.includes("onerror"),
})));
</script>
"""


@pytest.fixture
def studies(kofn):
    more = f"""points.rows = [{{ site = '{ATTACK}' }}]
        [[check]]
        name = '{ATTACK}'
        query = 'select * from s where y > 500'"""
    kofn.run(lab(5, more=more), *LAB)
    kofn.run(lab(100, "fails_at = 7", more=more), *LAB, code=3)
    kofn("report", "--output", "studies.html")
    return Path("studies.html").read_text(encoding="utf-8")


def test_a_study_report_tells_the_whole_story(studies):
    for expected in (
        "The first 20 of 100 rows",
        "ValueError: bad point",
        "offending rows: 77",
        "100 added, 5 removed",
        "lab 1.0",
    ):
        assert expected in studies
    assert ATTACK not in studies
    assert re.findall(r'(?:src|href)="(?!data:|#)', studies) == []


def test_a_report_shows_percentiles_and_copes_with_a_single_point(kofn):
    Path("s.toml").write_text("""
        [[study]]
        name = "one"
        model = "redundancy.mttf"
        grid = { n = 1, k = 1 }
        [[study]]
        name = "drawn"
        model = "redundancy.mttf"
        grid = { n = 1, k = 1 }
        uncertain.rate = { distribution = "uniform", low = 1, high = 2 }
    """)
    kofn.run("s.toml")
    kofn("report", "--output", "r.html")
    assert "mttf 95%" in Path("r.html").read_text(encoding="utf-8")


def test_both_reports_in_a_real_browser(kofn, studies):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser and not os.environ.get("KOFN_TEST_BROWSER"):
        pytest.skip("Chromium is not installed")
    kofn("reproduce", "--report", "papers.html")
    Path("harness.html").write_text(HARNESS)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
    flags += [
        f"--user-data-dir={Path('profile').absolute()}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    page = subprocess.run(
        [browser, *flags, "--dump-dom", Path("harness.html").absolute().as_uri()],
        capture_output=True,
        text=True,
        timeout=90,
        check=True,
    ).stdout
    papers, study = json.loads(re.search(r"<body>(.*)</body>", page, re.DOTALL)[1])
    assert papers == {"overflow": 0, "drawn": [True] * 17, "errata": 10, "labelIsText": False}
    assert study == {"overflow": 0, "drawn": [True], "errata": 0, "labelIsText": True}
