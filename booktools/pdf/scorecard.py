"""The scorecard as an index: each verdict in one line, with the page of its evidence."""

from __future__ import annotations

from bs4 import Tag

from .markup import element, folio, one


def _page(link: Tag) -> str:
    return folio(str(link["href"])[1:]) if link.get("href") else "–"


def tabulate(body: Tag) -> None:
    """Replace each expandable row by one line. The row's details are printed in its chapter."""
    for group in body.select(".tb-group"):
        rows = element('<div class="rows"></div>')
        for row in group.select(".tb-row"):
            item, labels = one(row, "summary").find_all("span", recursive=False)
            page = _page(one(row.extract(), ":scope > a"))
            weight = " matters" * (row["data-matters"] == "1")
            rows.append(
                element(f'<div class="row{weight}">{item}{labels}<span>{page}</span></div>')
            )
        group.append(rows)
    for card in body.select("a.tb-thumbnail"):
        card.name = "div"
        one(card, "b").insert_after(element(f"<span>, p.&nbsp;{_page(card)}</span>"))
        card.attrs = {"class": "tb-thumbnail"}
