"""Turn the interactive parts of a page (folds, panels, animations and buttons) into static ones."""

from __future__ import annotations

import re

from bs4 import Tag

from .markup import element, one, remove

# What is removed for print: scripts, controls, navigation, folded code and Sphinx's figure numbers.
_FURNITURE = (
    "script, button, form, .tb-app, .tb-download, .toctree-wrapper, .backrefs, "
    ".cell > details:not(:has(.cell_output)), .cell > details > summary, "
    "figcaption .caption-number"
)

# Sentences that would be false on paper, by chapter.
_REWORDED = {
    "index": {
        r"Press <strong>Play</strong>, and watch a pattern grow from noise\.": (
            "This pattern grew from noise."
        ),
        r",\s+simulated\s+in\s+your\s+browser": "",
        r"Try\s+the\s+three\s+presets": "In the web book, try the three presets",
        r"<li><p><strong>Here for the ideas.*?</li>": "",
        r"This\s+built\s+book": "The web book",
    },
    "scorecard": {
        r'<section id="the-data">.*?</section>': "",
        r"Open\s+a\s+row\s+to\s+see": "Each row gives the page that shows",
        r"Open\s+“How\s+firm”\s+in\s+a\s+verdict\s+to\s+see": "“How firm” in a verdict gives",
    },
}


def reword(name: str, body: Tag) -> None:
    if name in _REWORDED:
        markup = str(body)
        for pattern, replacement in _REWORDED[name].items():
            markup = re.sub(pattern, replacement, markup, flags=re.DOTALL)
        body.clear()
        body.extend(list(element(markup).contents))


def hold_still(body: Tag) -> None:
    """Remove the controls and the folded code, and open every other fold.

    Each panel and animation gets a note that says that it runs in the web book.
    """
    remove(body, _FURNITURE)
    for fold in body.select("details"):
        fold.name = "div"
    for label in body.select("summary"):
        label.name = "div"
    for still in body.select(".tb-live .tb-still"):
        still.append(_note("The live panel, with its sliders, is in the web book."))
    for animation in body.select(".tb-animation"):
        time = one(animation, ".tb-head").extract().get_text()
        animation.append(_note(f"The last frame, {time}. The animation is in the web book."))
    # Unwrap the cells, so that a figure is a sibling of the paragraphs around it. gaps.js can then
    # move text ahead of the figure.
    for wrapper in body.select(".cell, .cell > .hide, .cell_output, .output.text_html"):
        wrapper.unwrap()


def _note(text: str) -> Tag:
    note = element('<p class="live"></p>')
    note.string = text
    return note


def split_lines(body: Tag) -> None:
    """Make each line of code a block, so that a line that wraps keeps its indentation."""
    for listing in body.select("pre"):
        lines, still_open = [], list[str]()
        for line in listing.decode_contents().strip("\n").split("\n"):
            markup = "".join(still_open) + line
            for tag in re.findall(r"</?span[^>]*>", line):
                still_open = still_open[:-1] if tag.startswith("</") else [*still_open, tag]
            text = re.sub(r"<[^>]*>", "", line)
            indent = len(text) - len(text.lstrip(" "))
            markup += "</span>" * len(still_open) + " " * (not text)
            lines.append(f'<span class="line" style="--indent:{indent}ch">{markup}</span>')
        short = ' class="short"' * (len(lines) <= 8)
        listing.replace_with(element(f"<pre{short}>{''.join(lines)}</pre>"))
