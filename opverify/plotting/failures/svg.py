"""A failure as one SVG picture."""

import textwrap
from operator import attrgetter

import jinja2

from opverify.plotting.failures.failure import Failure
from opverify.plotting.failures.geometry import panels
from opverify.plotting.failures.panel import SIDE

CAPTION_WIDTH = 50


def svg_picture(failure: Failure) -> str:
    """The panels side by side, each over its caption. It is a whole file, and may also stand inside a page."""
    drawn = [
        (panel, panel.placed(attrgetter("label")), textwrap.wrap(f"{panel.caption} {panel.legend}", CAPTION_WIDTH))
        for panel in panels(failure)
    ]
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    rows = max(len(caption) for *_, caption in drawn)
    return environment.get_template("picture.svg").render(panels=drawn, side=SIDE, rows=rows)
