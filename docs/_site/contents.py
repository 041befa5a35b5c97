"""Makes the README the front page, and its table of pages the site's navigation."""

import re
import shutil
from pathlib import Path

REFERENCE = ["docs/reference/python", "docs/reference/commands"]


def add_navigation(app, name, source):
    if name != app.config.root_doc:
        return
    manual = source[0].partition("\n## Manual\n")[2]
    for caption, links in re.findall(r"^\| (.+?) \| (.*\]\(.*) \|$", manual, re.MULTILINE):
        pages = [
            f"{title} <{page}>" for title, page in re.findall(r"\[(.+?)\]\((.+?)\.md\)", links)
        ]
        if caption == "Reference":
            pages = REFERENCE + pages
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
