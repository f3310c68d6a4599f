"""The tile background, against a tile server on the loopback."""

import io
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer

from distapp._model.errors import InputWarning
from distapp._model.settings import ReportSettings
from distapp._model.tiles import is_tiles_url
from distapp._report.background import background_payload
from distapp._report.page import write_page
from distapp._report.scene import scene_of
from tests.report import outcomes
from tests.report.browsing import point_on_screen

HALF_EQUATOR_M = 20_037_508.34
QUADRANT_COLOURS = np.uint8([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]])


@pytest.fixture(scope="module")
def outcome():
    world = outcomes.hilly_world()
    # So far from its central meridian that grid north is 6 degrees off.
    world.grid = replace(world.grid, west_m=world.grid.west_m + 700_000)
    world.sites.x_m[:] += 700_000
    return outcomes.outcome_of(outcomes.problem_of(world), outcomes.sectored_plan(world))


@pytest.fixture
def server(outcome):
    """Its world has four colours, which meet at the grid point (12, 15)."""
    grid, paths = outcome.problem.instance.grid, []
    to_mercator = Transformer.from_crs(grid.crs, 3857, always_xy=True)
    east_m, north_m = to_mercator.transform(grid.x_m(15), grid.y_m(12))

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            z, x, y = map(int, self.path.partition(".")[0].split("/")[1:])
            across, down = (
                ((i + (np.arange(256) + 0.5) / 256) / 2**z * 2 - 1) * HALF_EQUATOR_M for i in (x, y)
            )
            picture = io.BytesIO()
            pixels = QUADRANT_COLOURS[1 * (-down < north_m)[:, None], 1 * (across > east_m)]
            Image.fromarray(pixels).save(picture, "png")
            self.send_response(200)
            self.end_headers()
            self.wfile.write(picture.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        yield (
            f"http://127.0.0.1:{httpd.server_port}",
            paths,
            lambda x, y: np.subtract(to_mercator.transform(x, y), (east_m, north_m)),
        )
        httpd.shutdown()


def test_tiles_lie_where_they_belong_and_the_settings_stay_text(browser, outcome, server, tmp_path):
    origin, paths, from_meeting_point_m = server
    credit = "© <a href=x>Maps</a></script><img src=x onerror=alert(1)> {{ 7*7 }}"
    settings = ReportSettings(origin + "/{z}/{x}/{y}.png?key=a&b='\"</script>$&", credit)
    outcome = replace(outcome, report=settings)
    write_page(outcome, scene_of(outcome.problem, outcome.plan), tmp_path / "report.html")
    with browser.new_context(viewport={"width": 1200, "height": 1200}) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: r.url.startswith((origin, "file:")) or faults.append(r.url))
        page.goto((tmp_path / "report.html").as_uri(), wait_until="networkidle")
        assert page.inner_text("#attribution") == credit
        assert f"img-src data: {origin};" in page.get_attribute("meta[http-equiv]", "content")
        assert page.is_hidden("#no-tiles")
        page.add_style_tag(content=".leaflet-tile-pane { display: none }")
        shown, grid = Image.open(io.BytesIO(page.screenshot())).convert("RGB"), outcome.problem.instance.grid
        # Round the meeting point, and where grid north and true north put a point on different sides.
        near = [(12 + down, 15 + across) for down in (-0.2, 0.2) for across in (-0.2, 0.2)]
        for row, col in *near, (2, 14.5), (22, 15.5), (11.5, 28), (12.5, 3):
            east_m, north_m = from_meeting_point_m(grid.x_m(col), grid.y_m(row))
            wanted = QUADRANT_COLOURS[int(north_m < 0), int(east_m > 0)]
            assert shown.getpixel(point_on_screen(page, grid, row, col)) == tuple(wanted), (row, col)
        page.uncheck("[name=background]")
        assert page.locator(".leaflet-background-pane canvas").count() == 0
        assert page.is_hidden("#attribution")
    assert faults == []
    assert paths and all(path.endswith("?key=a&b=%27%22%3C/script%3E$&") for path in paths)


@pytest.mark.parametrize(
    "url",
    [
        "tiles.example.org/{z}/{x}/{y}.png",
        "file:///{z}/{x}/{y}.png",
        "https://{s}.example.org/{z}/{x}/{y}.png",
        "https://example.org;script-src/{z}/{x}/{y}",
        "https://name:word@example.org/{z}/{x}/{y}",
        "https://example.org/{z}/{x}/{y}{r}.png",
        "https://example.org/{z}/{x}.png",
        "https://example.org/{z}/{x}/{y}\n",
    ],
)
def test_an_address_that_the_page_could_not_use_is_refused(url):
    assert not is_tiles_url(url)
    assert is_tiles_url("https://example.org:8443/tile/{z}/{y}/{x}?key=1")


def test_a_missing_crs_or_credit_is_told(outcome):
    scene, settings = scene_of(outcome.problem, outcome.plan), ReportSettings("http://127.0.0.1/{z}/{x}/{y}")
    assert background_payload(scene, ReportSettings()) is None
    with pytest.warns(InputWarning, match="tiles_attribution"):
        assert background_payload(scene, settings)
    instance = replace(outcome.problem.instance, grid=replace(scene.grid, crs=None))
    with pytest.warns(InputWarning, match="no CRS"):
        assert (
            background_payload(replace(scene, problem=replace(scene.problem, instance=instance)), settings)
            is None
        )
