"""The manual as a site: `tox -e docs`. Its pages are plain Markdown, which reads as well in the repository."""

import re
from pathlib import Path

from pygments.lexers.special import TextLexer

import opverify

project = "opverify"
version = release = opverify.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"opverify {version}"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
smartquotes = False
default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"


def relink(app, page, source):
    """A linked file outside the manual is copied into the site. A folder cannot be, so only its name stays."""

    def kept(link):
        return link[1] if (Path(app.srcdir) / link[2]).is_dir() else link[0]

    source[0] = re.sub(r"\[([^][]+)\]\((\.\./[\w./-]+)\)", kept, source[0].replace("](../README.md", "](index.md"))


def escape_formulas(app, what, name, thing, options, lines):
    """In a docstring, | and * are mathematics and not markup. Code and examples stay as they are."""
    in_example = False
    for k, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[k] = re.sub(r"(`[^`]*`)|[|*]", lambda found: found[1] or "\\" + found[0], line)


def hide_private_fields(app, what, name, thing, options, signature, returned):
    """A class that takes private fields is made only by opverify."""
    return ("", returned) if what == "class" and re.search(r"[( ]_", signature or "") else None


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", relink)
    app.connect("autodoc-process-docstring", escape_formulas)
    app.connect("autodoc-process-signature", hide_private_fields)
