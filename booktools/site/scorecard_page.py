"""The ``{scorecard}`` directive: summaries, totals, thumbnails and rows, from every paper.

The ``{verdict}`` role links to one row, and shows its verdict.
"""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective, SphinxRole

from turingbook.claims import VERDICTS, Verdict, badge

from .scorecard import Paper, Row, anchor, firmness_html, firmness_phrases, is_figure, papers
from .thumbnails import thumbnail

# Each paper, with its address relative to the page that is being written.
Linked = list[tuple[Paper, str]]


class Placeholder(nodes.General, nodes.Element):
    """Stands for a part of the scorecard until every chapter has been read."""


class Scorecard(SphinxDirective):
    """Takes one of ``summaries``, ``totals``, ``failed-figures``, ``figures`` and ``rows``."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [Placeholder(part=self.arguments[0])]


class Mention(nodes.Inline, nodes.Element):
    """Stands for a link to one verdict until every chapter has been read."""


class VerdictRole(SphinxRole):
    """Takes a paper and one of its items, as in ``harrison: Theorem 5``."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        paper, _, item = self.text.partition(": ")
        return [Mention(paper=paper, item=item)], []


def fill(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    parts: dict[str, Callable[[Sphinx, Linked], list[nodes.Node]]] = {
        "summaries": _summaries,
        "totals": _totals,
        "failed-figures": partial(_figures, failed=True),
        "figures": partial(_figures, failed=False),
        "rows": _rows,
    }

    def linked() -> Linked:
        return [(p, app.builder.get_relative_uri(docname, p.docname)) for p in papers(app)]

    for node in list(doctree.findall(Placeholder)):
        node.replace_self(parts[node["part"]](app, linked()))
    for mention in list(doctree.findall(Mention)):
        mention.replace_self(_mention(mention["paper"], mention["item"], linked()))


def _mention(name: str, item: str, linked: Linked) -> nodes.Node:
    for paper, url in linked:
        for row in paper.rows:
            if (row["paper"], row["item"]) == (name, item):
                link = f'<a href="{url}#{anchor(item)}">{escape(item)}</a>'
                return _raw(f'<span class="tb-mention">{link} {badge(row["verdict"])}</span>')
    if not linked:  # a preview of one page has not read the papers
        return nodes.Text(item)
    raise ExtensionError(f"{name} has no verdict on {item!r}")


def _raw(text: str) -> nodes.Node:
    return nodes.raw("", text, format="html")


def _link(paper: Paper, url: str) -> str:
    return f'<a href="{url}">{escape(paper.title)}</a>'


def _verdict(row: Row) -> Verdict:
    return Verdict(**{key: row[key] for key in row if key not in ("paper", "robustness")})


def _summaries(app: Sphinx, linked: Linked) -> list[nodes.Node]:
    """Each chapter's own box with the class ``tb-summary``."""
    parts: list[nodes.Node] = []
    for paper, url in linked:
        for box in app.env.get_doctree(paper.docname).findall(nodes.admonition):
            if "tb-summary" in box["classes"]:
                parts.append(_raw(f'<p class="tb-paper">{_link(paper, url)}</p>'))
                parts += [paragraph.deepcopy() for paragraph in box.findall(nodes.paragraph)]
    return parts


def _totals(app: Sphinx, linked: Linked) -> list[nodes.Node]:
    def line(name: str, rows: list[Row]) -> str:
        counts = [sum(row["verdict"] == verdict for row in rows) for verdict in VERDICTS]
        counts.append(sum(row["matters"] for row in rows))
        return f'<tr><th scope="row">{name}</th>{"".join(f"<td>{n}</td>" for n in counts)}</tr>'

    rows = [row for paper, _ in linked for row in paper.rows]
    lines = [line(f'<a href="{url}">{escape(_short(p))}</a>', p.rows) for p, url in linked]
    lines += [line("All results", rows), line("Figures alone", list(filter(is_figure, rows)))]
    head = "".join(f"<th><span>{x}</span></th>" for x in [*map(badge, VERDICTS), "that matter"])
    table = f"<thead><tr><td></td>{head}</tr></thead><tbody>{''.join(lines)}</tbody>"
    return [_raw(f'<div class="tb-totals"><table class="table">{table}</table></div>')]


def _short(paper: Paper) -> str:
    return paper.title.partition(":")[0]


def _figures(app: Sphinx, linked: Linked, *, failed: bool) -> list[nodes.Node]:
    """A card for each figure that was not reproduced, or else for each of the others.

    It has the first picture whose caption opens with the figure's name.
    """
    parts = []
    for paper, url in linked:
        pictures: dict[str, nodes.image] = {}
        for figure in app.env.get_doctree(paper.docname).findall(nodes.figure):
            if name := figure.next_node(nodes.strong):
                key = name.astext().partition(",")[0].rstrip(".")
                pictures.setdefault(key, figure.next_node(nodes.image))
        for row in filter(is_figure, paper.rows):
            if (row["verdict"] == "not reproduced") != failed:
                continue
            if row["item"] not in pictures:
                raise ExtensionError(f"{paper.docname} has no caption **{row['item']}.**")
            picture = pictures[row["item"]]
            png = b64encode(thumbnail(Path(app.srcdir, picture["uri"]).read_bytes())).decode()
            firm = ", ".join(firmness_phrases(row.get("robustness", {})))
            parts.append(
                f'<a class="tb-thumbnail" href="{url}#{anchor(row["item"])}">'
                f'<img src="data:image/png;base64,{png}" alt="{escape(picture["alt"])}">'
                f"<span>{escape(_short(paper))}<br><b>{row['item']}</b></span>"
                f"<span>{_verdict(row).labels_html()}</span><small>{firm}</small></a>"
            )
    return [_raw(f'<div class="tb-thumbnails">{"".join(parts)}</div>')]


def _rows(app: Sphinx, linked: Linked) -> list[nodes.Node]:
    def menu(name: str, choices: dict[str, str]) -> str:
        options = "".join(f'<option value="{k}">{escape(v)}</option>' for k, v in choices.items())
        select = f'<select name="{name}"><option value="">any</option>{options}</select>'
        return f"<label>{name.capitalize()} {select}</label>"

    parts = [
        '<div class="tb-rows"><form class="tb-filters" hidden>',
        menu("paper", {Path(paper.docname).name: _short(paper) for paper, _ in linked}),
        menu("verdict", {verdict: verdict for verdict in VERDICTS}),
        '<label>Words <input type="search" name="words"></label>',
        '<label><input type="checkbox" name="matters"> Only what matters</label>',
        '<output aria-live="polite"></output></form>',
    ]
    for paper, url in linked:
        parts.append(f'<div class="tb-group"><h3 id="{Path(paper.docname).name}">')
        parts.append(f"{escape(paper.title)}</h3>")
        # Results that matter come first. Within each group, those that were reproduced come last.
        for row in sorted(
            paper.rows, key=lambda r: (not r["matters"], r["verdict"] == VERDICTS[0])
        ):
            verdict = _verdict(row)
            firm = firmness_html(row["robustness"]) if "robustness" in row else ""
            parts.append(
                f'<details class="tb-row" data-paper="{row["paper"]}" '
                f'data-outcome="{row["verdict"]}" data-matters="{int(row["matters"])}">'
                f"<summary><span>{escape(row['item'])}</span> <span>{verdict.labels_html()}</span>"
                f"</summary>{verdict.rows_html()}{firm}"
                f'<a href="{url}#{anchor(row["item"])}">See the evidence</a></details>'
            )
        parts.append("</div>")
    script = (Path(__file__).parent / "scorecard.js").read_text(encoding="utf-8")
    return [_raw(f"{''.join(parts)}</div><script>{script}</script>")]


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("scorecard", Scorecard)
    app.add_role("verdict", VerdictRole())
    app.connect("doctree-resolved", fill)
    return {"parallel_read_safe": True}
