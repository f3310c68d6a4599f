"""The workbench: a local web server round one network in memory."""

from distapp._api.display import Display
from distapp._api.inputs import as_path
from distapp._config.layers import Overrides, PathLike


def serve(
    source: PathLike | None = None,
    plan: PathLike | None = None,
    *,
    out: PathLike | None = None,
    port: int | None = None,
    browser: bool = True,
    config: PathLike | None = None,
    overrides: Overrides = (),
    progress: bool = False,
) -> None:
    """Serve the workbench for a run, an input and a plan, or a sample, until Ctrl-C. Prints its address."""
    # The web server and the plotting libraries take a second to load.
    from distapp._api.workbench.opening import opened
    from distapp._api.workbench.server import listening, run_server

    with (
        listening(port) as listener,
        opened(as_path(source), as_path(plan), as_path(out), config, overrides, Display(progress)) as bench,
    ):
        run_server(bench, listener, browser)
