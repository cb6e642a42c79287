"""Collect the verdicts that the chapters display, and add the results of the robustness trials."""

from __future__ import annotations

import html
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from ..robustness.trials import firmness

_VERDICT = re.compile(r'<div (?:id="[^"]*" )?class="tb-verdict[^"]*" data-verdict="([^"]*)"')
_TRIALS = {"seeds": "Other seeds", "finer": "Converged run", "solver": "Second solver"}

Row = dict[str, Any]


@dataclass
class Paper:
    docname: str
    title: str
    rows: list[Row]


def anchor(item: str) -> str:
    return "verdict-" + re.sub(r"\W+", "-", item.lower()).strip("-")


def verdict_in(node: nodes.Node) -> Row | None:
    """The fields of the verdict, if ``node`` is a verdict's box."""
    if isinstance(node, nodes.raw) and (match := _VERDICT.match(node.astext())):
        return dict(json.loads(html.unescape(match[1])))
    return None


def is_figure(row: Row) -> bool:
    return bool(re.fullmatch(r"Figure \d+", row["item"]))


def firmness_phrases(robustness: dict[str, Any]) -> list[str]:
    """Each trial in a few words, such as "9 of 10 seeds"."""
    phrases = []
    for kind, trial in robustness.items():
        if trial is None:
            continue
        if not trial["runs"]:
            phrase = f"{_TRIALS[kind].lower()} not yet tried"
        elif kind == "seeds":
            phrase = f"{trial['agree']} of {trial['runs']} seeds"
        else:
            phrase = f"{_TRIALS[kind].lower()} {'agrees' if trial['agree'] else 'differs'}"
        phrases.append(phrase + " (stale)" * bool(trial["stale"] and trial["runs"]))
    return phrases


def firmness_html(robustness: dict[str, Any]) -> str:
    """A "How firm" line, which expands to show what each trial changed and what it found."""
    lines = []
    for kind, trial in robustness.items():
        if trial is None:
            reasons = {"seeds": "no noise to vary", "finer": "the figure is converged already"}
            seen = reasons.get(kind, "not tried")
        else:
            counts = Counter(trial["seen"]).most_common()
            seen = " · ".join(text + f" ({n} times)" * (n > 1) for text, n in counts)
        how = f" ({trial['how']})" if trial and trial["how"] else ""
        lines.append(f"<li><b>{_TRIALS[kind]}</b>{html.escape(f'{how}: {seen}')}.</li>")
    return (
        '<details class="tb-firmness"><summary><b>How firm:</b> '
        f"{', '.join(firmness_phrases(robustness))}</summary><ul>{''.join(lines)}</ul></details>"
    )


def gather(app: Sphinx, doctree: nodes.document) -> None:
    """Give each verdict on a paper's page an anchor and a "How firm" line.

    The verdicts are also stored in Sphinx's environment, where `papers` finds them.
    """
    docname = app.env.docname
    if Path(docname).parent.name != "papers":
        return
    rows, folder = [], Path(app.env.doc2path(docname)).parent
    for node in doctree.findall(nodes.raw):
        if fields := verdict_in(node):
            row = {"paper": Path(docname).name, **fields}
            if row["matters"] is None and row["verdict"] != "reproduced":
                raise ExtensionError(f"{docname}: say whether {row['item']} matters, with matters=")
            row["matters"] = bool(row["matters"])
            inside = node.astext().strip().removeprefix("<div").removesuffix("</div>")
            if robustness := firmness(row["paper"], row["item"], row["verdict"], folder):
                row["robustness"] = robustness
                inside += firmness_html(robustness)
            node[:] = [nodes.Text(f'<div id="{anchor(row["item"])}"{inside}</div>')]
            rows.append(row)
    if repeated := [a for a, n in Counter(anchor(row["item"]) for row in rows).items() if n > 1]:
        raise ExtensionError(f"{docname} has more than one {', '.join(repeated)}")
    title = next(doctree.findall(nodes.title)).astext()
    app.env.metadata[docname]["paper"] = Paper(docname, title, rows)


def papers(app: Sphinx) -> list[Paper]:
    """The papers, in the order of the table of contents."""
    pages = (app.env.metadata[docname] for docname in app.env.collect_relations())
    return [page["paper"] for page in pages if "paper" in page]


def write_json(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        rows = [row for paper in papers(app) for row in paper.rows]
        text = json.dumps(rows, indent=1, ensure_ascii=False)
        Path(app.outdir, "scorecard.json").write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("booktools.site.scorecard_page")
    app.add_css_file("scorecard.css")
    app.connect("doctree-read", gather)
    app.connect("build-finished", write_json)
    return {"parallel_read_safe": True}
