import os
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import Browser
from PIL import Image
from reports import OBJECTS, Page, run, squares

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not CHROMIUM or os.name != "posix", reason="needs a POSIX system with Chromium on PATH"
)

CONDITION = "<svg onload=alert(1)>"
NAME = "\"'><img src=x onerror=alert(2)>&amp;_1.tif"
STEP = "</pre></script><script>alert(3)"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    squares(folder / "in" / CONDITION / NAME, 8, 10)
    squares(folder / "in/control\x01/a_1.tif", 12)
    squares(folder / "in/control\x01/b_2.tif", 14)
    (folder / "in" / CONDITION / "<b>broken_1.tif").write_text("<i>")
    steps = [OBJECTS[0], OBJECTS[1] | {"name": STEP}, OBJECTS[2] | {"input": STEP}]
    return Page(folder, run(folder, steps, pattern="{well}_{dose}.tif")).path


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(CHROMIUM, tmp_path_factory.mktemp("browser"))
    yield browser
    browser.close()


@pytest.fixture
def page(browser, report):
    browser.open(report)
    return browser


def test_it_loads_nothing_but_itself_and_has_no_errors(page, report):
    widths = (
        "Promise.all([...document.images].map(x => (x.loading = 'eager', x.decode().then("
        "() => x.naturalWidth))))"
    )
    assert page.value(widths) == [640] * 3
    asked = {each["request"]["url"] for each in page.told("Network.requestWillBeSent")}
    assert {url for url in asked if not url.startswith("data:")} == {report.as_uri()}
    assert page.told("Log.entryAdded") == page.told("Runtime.exceptionThrown") == []
    links = page.value("[...document.querySelectorAll('[href]')].map(x => x.getAttribute('href'))")
    assert {link[0] for link in links} == {"#"}
    assert all(page.texts(link) for link in links)


def test_names_stay_text(page):
    assert NAME in page.texts("bdi")
    assert CONDITION in page.texts(".album h3")
    assert f"{CONDITION}/<b>broken_1.tif" in page.texts("td")
    assert f"{CONDITION}/{NAME}: 2" in page.texts("circle title")
    for selector in ("blockquote", "pre", "#images p"):
        assert STEP in page.texts(selector)[0]
    assert len(page.texts("script")) == 1
    assert page.texts("[onload], [onerror], b, td *") == []


def test_a_plot_is_saved_as_svg_and_png(page):
    drawing = ElementTree.parse(page.download("[data-save=svg]")).getroot()
    texts = {each.text for each in drawing.iter("{http://www.w3.org/2000/svg}text")}
    assert {CONDITION, "objects per image"} <= texts
    path = page.download("[data-save=png]")
    pixels = np.asarray(Image.open(path))
    assert (path.name, pixels.shape[1]) == ("objects_per_image.png", 2080)
    assert (pixels[0, 0] == 255).all()
    assert (pixels[..., :3] == (0x00, 0x72, 0xB2)).all(axis=-1).any()


def test_images_are_regrouped_found_and_enlarged(page):
    def choose(selector, value, event):
        page.value(
            f"Object.assign(document.querySelector({selector!r}), {{value: {value!r}}})"
            f".dispatchEvent(new Event({event!r}))"
        )

    choose("select", "condition and dose", "change")
    (shown,) = page.texts(".grouping:not([hidden])")
    assert "dose 2" in shown
    choose("input", "CONTROL", "input")
    assert page.texts(".pictures figure:not([hidden]) bdi") == ["a_1.tif", "b_2.tif"]
    page.click(".pictures figure:not([hidden]) img")
    page.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowRight")
    assert page.texts("dialog[open] bdi") == ["b_2.tif"]
    page.click("dialog")
    page.click("#copy")
    assert page.texts("#copy") == ["Copied"]
