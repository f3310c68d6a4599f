import pytest

from distapp._report import page as page_module
from distapp._report.scene import outcome_scene
from tests.chromium import browser  # noqa: F401  (a fixture)


@pytest.fixture
def open_report(browser, tmp_path):  # noqa: F811
    """Opens an outcome's page, and fails the test on any error, dialog or request."""
    context, faults, path = browser.new_context(offline=True), [], tmp_path / "report.html"

    def open_(outcome, width=1366):
        page_module.write_page(outcome, outcome_scene(outcome), path)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 1500})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-showing]")
        return page

    yield open_
    context.close()
    assert faults == []
