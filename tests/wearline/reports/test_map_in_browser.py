"""The page's map in a real browser. One browser serves all these tests."""

import base64
import shutil
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.support.geometry import TrueRoad, csv
from tests.support.inputs import Desk
from tests.support.mapped import mapped_run
from tests.support.runs import three_sections

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
AWKWARD = "</script><img src=x onerror=alert(1)>"
RN4, OTHER = TrueRoad(length_m=3000), TrueRoad(AWKWARD, 3000, seed=1, shift=(0, 1500))
WIDTHS = {"desktop": 1280, "phone": 375}
PIXEL = base64.b64decode("R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=")


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("the map is tested in a browser, and neither Chromium nor Chrome is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def make_page(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("browser"))
    desk.run({"a.csv": csv(pd.concat([RN4.campaign(), OTHER.campaign()]))})
    sections = three_sections("RN4") + three_sections(AWKWARD)
    return lambda **settings: mapped_run(desk, sections, settings)[0].folder / "report.html"


@pytest.fixture(scope="module")
def report(make_page):
    return make_page()


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(PIXEL)


@pytest.fixture
def tile_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@contextmanager
def opened(browser, path, width=1280, requests=None, **options):
    """The page, which must log no error, and ask for nothing unless `requests` is there to receive it."""
    faults = []
    context = browser.new_context(viewport={"width": width, "height": 800}, **options)
    page = context.new_page()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    asked = faults if requests is None else requests
    page.on("request", lambda one: one.is_navigation_request() or asked.append(one.url))
    page.goto(path.as_uri() + "#map")
    yield page
    context.close()
    assert faults == []


def centre(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def metres_per_pixel(page):
    bar = page.locator(".map-scale")
    return 1000 * float(bar.inner_text().split()[0]) / bar.bounding_box()["width"]


def pins_apart_m(page):
    """The distance between the two sites, as a reader would measure it with the scale bar."""
    first, second = (centre(page.locator(f".map-pins a[href='#map-site-{rank}']")) for rank in (1, 2))
    return np.hypot(*(first - second)) * metres_per_pixel(page)


@pytest.mark.parametrize("scripts", [True, False])
@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_the_map_shows_to_scale_and_its_views_and_sites_open(browser, report, width, scripts):
    with opened(browser, report, width, java_script_enabled=scripts) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert pins_apart_m(page) == pytest.approx(np.hypot(*(RN4.xy([500]) - OTHER.xy([500]))[0]), rel=0.02)
        assert page.locator(".map-zoom").is_visible() == scripts
        assert "Past the limit" in page.locator(".map .legend:visible").inner_text()
        page.get_by_text("Year of works").click()
        assert "2028" in page.locator(".map .legend:visible").inner_text()
        assert page.locator(".map-ground > path:visible").count() == 2
        page.locator(".map-pins a", has_text="2").click()
        card = page.locator(".map-card:visible")
        assert f"Site 2: {AWKWARD}" in card.inner_text() and "km\u00a01.0" in card.inner_text()
        card.get_by_text("Close").click()
        assert card.count() == 0 and page.locator("img").count() == 0


def test_zooming_and_dragging_move_the_map_and_keep_it_to_scale(browser, report):
    with opened(browser, report) as page:
        pin, whole, apart = page.locator(".map-pins a").first, metres_per_pixel(page), pins_apart_m(page)
        home = centre(pin)
        page.get_by_label("Zoom in").click()
        assert metres_per_pixel(page) == pytest.approx(whole / 2, rel=0.01)
        page.get_by_label("Zoom out").click()
        page.mouse.move(*home)
        page.keyboard.down("Control")
        page.mouse.wheel(0, -30)
        page.wait_for_selector(".map-zoomed")
        page.keyboard.up("Control")
        assert pins_apart_m(page) == pytest.approx(apart, rel=0.01) and centre(pin) == pytest.approx(
            home, abs=4
        )
        start = centre(pin)
        page.mouse.down()
        page.mouse.move(*(home + 30))
        page.mouse.up()
        assert (
            centre(pin) == pytest.approx(start + 30, abs=1) and not page.locator(".map-card:visible").count()
        )
        page.get_by_label("Show everything").click()
        assert centre(pin) == pytest.approx(home, abs=1)


def test_tiles_are_asked_only_of_the_server_that_the_operator_names(browser, make_page, tile_server):
    tiles, requests = {"tile_url": tile_server + "{z}/{x}/{y}.png", "tile_credit": "© Us"}, []
    with opened(browser, make_page(map=tiles, reports={"language": "fr"}), requests=requests) as page:
        level = int(page.locator(".map-tiles image").first.get_attribute("href").split("/")[3])
        # The usual formula for the tile under a place, and its place within it.
        longitude, latitude = RN4.places([500])[0]
        at = np.array([longitude / 360 + 0.5, 0.5 - np.arcsinh(np.tan(np.radians(latitude))) / (2 * np.pi)])
        (x, y), within = np.divmod(at * 2**level, 1)
        box = page.locator(f"image[href$='/{level}/{x:.0f}/{y:.0f}.png']").bounding_box()
        pin = page.locator(".map-pins a").first.bounding_box()
        tip = [pin["x"] + pin["width"] / 2, pin["y"] + pin["height"] + 7]
        assert [box["x"], box["y"]] + within * box["width"] == pytest.approx(tip, abs=2)
        assert page.get_by_text("© Us").is_visible() and page.get_by_text("Année des travaux").is_visible()
    assert requests and all(url.startswith(tile_server) for url in requests)
