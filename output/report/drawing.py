"""What maps and charts share: one style, and pictures that live inside the page."""

import warnings
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from PIL import Image

from pgwind.output.report.language import Language

INK = "#22303c"
PAGE_WIDTH_IN = 7.0

_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # or a name with two dollar signs would be read as a formula
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#8793a0",
    "axes.linewidth": 0.6,
    "xtick.color": "#55626f",
    "ytick.color": "#55626f",
    "svg.hashsalt": "pgwind",  # the same run gives the same file
    "agg.path.chunksize": 20_000,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's own matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def format_ticks(axis: Axis, language: Language) -> None:
    axis.set_major_formatter(FuncFormatter(lambda tick, _: language.number(tick, None)))


def as_svg(figure: Figure) -> str:
    file = BytesIO()
    figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return f"data:image/svg+xml;base64,{b64encode(file.getvalue()).decode()}"


def as_png(figure: Figure, width_px: int) -> str:
    """With a palette, so that it takes at most a byte a pixel however much it shows."""
    full, small = BytesIO(), BytesIO()
    figure.savefig(full, format="png", dpi=width_px / figure.get_figwidth(), pil_kwargs={"compress_level": 0})
    with Image.open(full) as image:
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            small, "png"
        )
    return f"data:image/png;base64,{b64encode(small.getvalue()).decode()}"
