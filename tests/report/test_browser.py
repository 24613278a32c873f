import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from support.browser import evaluated, needs_chromium, printed
from support.quality import changed, grid, noisy, spoilt
from support.report_page import reported

pytestmark = needs_chromium

IDS = ["<script>", "$x^$", "</svg><b>", "{{ 1 }}", "&amp;", '"onload="', "Říp 測點", "a" * 90]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Long enough for its table of directions to be browsed."""
    network = spoilt(noisy(grid(15), 1), {2: 0.2})
    ids = network.points.id.copy()
    ids[[0, 1, 14, 210, 224, 2, 3, 4]] = IDS
    network = replace(network, points=replace(network.points, id=ids), description="<i>Job</title>")
    network = changed(network, instrument="<u>", source="<s>.csv, line", line=2)
    return reported(network, tmp_path_factory.mktemp("report"), snoop=True)[1].path


@pytest.fixture(scope="module")
def seen(page):
    return evaluated(
        page,
        """
        const texts = (root, what) => Array.from(root.querySelectorAll(what), (e) => e.textContent);
        const section = page.querySelector(".browse").closest("section");
        async function after(action) {
          const status = () => section.querySelector(".shown").textContent, before = status();
          action();
          while (status() == before) await new Promise((resume) => setTimeout(resume, 20));
          return {status: status(), cells: texts(section, "td"), rows: texts(section, "tbody tr")};
        }
        const input = section.querySelector("input");
        const search = (text) => () => {
          input.value = text;
          input.dispatchEvent(new Event("input"));
        };
        const click = (name) => () => section.querySelector(`[name=${name}]`).click();
        return {
          cells: texts(page, "td"),
          labels: texts(page, "svg text"),
          first: await after(click("next")),
          second: await after(click("next")),
          all: await after(click("all")),
          found: await after(search("</svg><b>")),
          whole: await after(search("p17")),
          foreign: page.querySelectorAll("i, u, s, td *, svg text *").length,
          scripts: page.scripts.length,
          images: Array.from(page.images, (image) => image.naturalWidth),
          overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
          title: page.title,
        };
        """.replace("</svg>", "<\\/svg>"),
    )


def test_ids_stay_text(seen):
    assert set(IDS) <= set(seen["cells"])
    assert set(IDS[:5]) <= set(seen["labels"])
    assert (seen["foreign"], seen["scripts"]) == (0, 1)
    assert seen["title"].endswith("<i>Job</title>")


def test_charts_load_and_the_page_fits_the_window(seen):
    assert len(seen["images"]) == 4 and all(seen["images"])
    assert seen["overflow"] == 0


def test_a_long_table_can_be_paged_and_searched(seen):
    assert seen["first"]["status"] == "Rows 1 to 100 of 1232."
    assert seen["second"]["status"] == "Rows 101 to 200 of 1232."
    assert len(seen["all"]["rows"]) == 1232
    # A corner with two neighbours, and an inner point with six, each sighted both ways.
    assert seen["found"]["cells"].count("</svg><b>") == 4
    assert seen["whole"]["cells"].count("P17") == len(seen["whole"]["rows"]) == 12


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler-utils is not installed")
def test_it_prints_to_a4_within_the_margins(page):
    boxes = subprocess.check_output(["pdftotext", "-bbox", printed(page), "-"], encoding="utf-8")
    sizes = re.findall(r'<page width="(\d+)\.\d+" height="(\d+)', boxes)
    assert set(sizes) <= {("594", "841"), ("595", "841"), ("595", "842")}
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < 595 - 13 / 25.4 * 72
    words = re.findall(r">([^<]+)</word>", boxes)
    assert all(f"P{number}" in words for number in range(15, 210))
    assert words.count("Page") == len(sizes)
    # Chromium would shrink a page that is too wide, and the title with it.
    top, bottom = re.search(r'yMin="([\d.]+)".*yMax="([\d.]+)">Network<', boxes).groups()
    assert float(bottom) - float(top) > 0.95 * 1.9 * 9
