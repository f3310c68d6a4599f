"""Matplotlib figures as files and as markup, in one style whatever the user's own settings."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from distapp._formats.atomic import replacing
from distapp._report.palette import INK

PNG_DPI = 160
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#8a949e",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "text.parse_math": False,  # a site may be called $1$
    "svg.fonttype": "none",
    "svg.hashsalt": "distapp",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this; it also serves as a decorator."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def save_png(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=PNG_DPI, pil_kwargs={"compress_level": 4})


def inline_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", dpi=PNG_DPI, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    markup = text.getvalue()
    return markup[markup.index("<svg") :]
