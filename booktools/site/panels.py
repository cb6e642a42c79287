"""Store the data and the script of each panel once for the whole site, in the folder ``_panels``.

The package makes a panel or an animation self-contained, as a notebook needs. On the site that
would repeat the same engine in every panel, and a panel's previews in every deck that shows it.

A page opened from disk may load a script but may not fetch a file. So each file here is a script,
and a panel's file puts back into the page exactly the HTML that was taken out.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from turingbook.display.live.page import panel_source
from turingbook.display.live.script import shared_source

from ..record.packing import content_name

FOLDER = "_panels"
_DATA_AND_SCRIPT = re.compile(r'(?s)<template class="tb-data">.*?</template>\n<script>.*?</script>')
_DEFINE = "(window.tbShared ??= {{}}).{name} = {text};\n"
# Unlike innerHTML, a contextual fragment runs its scripts when it is inserted.
_RESTORE = "document.currentScript.after(document.createRange().createContextualFragment({}));\n"


def move_out(html: str, folder: Path, address: str) -> str:
    """``html`` with its panels' data and scripts moved to ``folder``, which is at ``address``."""
    shared = {"engine": shared_source(), "panel": panel_source()}

    def store(script: str) -> str:
        """Write a file, and return the tag that loads it. Equal scripts get the same file."""
        content = script.encode()
        name = f"{content_name(content)}.js"
        folder.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
        return f'<script src="{address}/{name}"></script>'

    def replace(match: re.Match[str]) -> str:
        tags = []
        expression = json.dumps(match[0])
        for name, source in shared.items():
            if source in match[0]:
                text = json.dumps(source)
                tags.append(store(_DEFINE.format(name=name, text=text)))
                without_quotes = text[1:-1]
                expression = expression.replace(without_quotes, f'" + tbShared.{name} + "')
        tags.append(store(_RESTORE.format(expression)))
        return "".join(tags)

    return _DATA_AND_SCRIPT.sub(replace, html)


def share(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if "body" in context:
        address = context["pathto"](FOLDER, 1)
        context["body"] = move_out(context["body"], Path(app.outdir, FOLDER), address)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("html-page-context", share)
    return {"parallel_read_safe": True}
