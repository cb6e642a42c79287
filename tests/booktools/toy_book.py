"""A small book with one paper, in a copy of the project, for the commands to work on."""

import os
import shutil
import subprocess
import sys

import yaml

from booktools.chapters import CHAPTERS, ROOT

HEADER = (CHAPTERS / "primer.md").read_text(encoding="utf-8").split("\n# ")[0]

# The model comes from the package, so that a test can change it and leave the page as it is.
PAPER = """
# A toy paper

It uses the {term}`Laplacian`, and links to [another page](../running.md#in-colab).

```{code-cell} ipython3
import matplotlib.pyplot as plt

import turingbook as tb

open("../../runs.log", "a").write("toy\\n")
model = tb.papers.rosenzweig_macarthur
run = tb.simulate(model, tb.Grid((100,)), t_end=1000, dt=0.02)
```

```{code-cell} ipython3
---
mystnb: {figure: {caption: "**Figure 1.** Prey."}, image: {alt: Stripes}}
---
plt.plot(run["N"][-1])
plt.show()
```

```{code-cell} ipython3
---
mystnb: {image: {alt: Two fields}}
---
plt.imshow([run["N"][-1], run["P"][-1]], aspect="auto")
plt.show()
```

```{code-cell} ipython3
highest = run["N"][-1].max()
words = f"{highest:.5f}"
tb.verdict("Figure 1", "reproduced", printed="Stripes", computed=words, holds=highest > 0.5)
```

```{code-cell} ipython3
tb.explore(model, tb.Grid((40,)), d2=(0, 6))
```

```{code-cell} ipython3
:tags: [chaotic]
wild = model.with_parameters(a=0.9, b=0.2, d2=0)
print(tb.simulate(wild, tb.Grid((300,)), t_end=4000, dt=0.02)["N"][-1, 0])
```
"""
PAGES = {
    "index": f"{HEADER}\n# Front\n\n```{{code-cell}} ipython3\nprint(6 * 7)\n```\n",
    "papers/toy": HEADER + PAPER,
    "running": "# Running\n\nWords.\n\n## In Colab\n",
    "glossary": "# Glossary\n\n```{glossary}\nLaplacian\n  The sum of second derivatives.\n```\n",
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
GENERIC = {"NUMBA_CPU_NAME": "generic"}


def write_page(path, *cells):
    path.write_text(HEADER + "".join(f"\n```{{code-cell}}\n{code}\n```\n" for code in cells))
    return path


def create(root):
    for folder in ("booktools", "turingbook"):
        shutil.copytree(ROOT / folder, root / folder)
    (root / "chapters" / "papers").mkdir(parents=True)
    for name in ("_config.yml", "pyproject.toml", "constraints.txt", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, root)
    shutil.copy(CHAPTERS / "references.bib", root / "chapters")
    for name, text in PAGES.items():
        (root / "chapters" / f"{name}.md").write_text(text, encoding="utf-8")
    front, *rest = (f"chapters/{name}" for name in PAGES)
    parts = [{"caption": "All", "chapters": [{"file": name} for name in rest]}]
    (root / "_toc.yml").write_text(yaml.dump({"format": "jb-book", "root": front, "parts": parts}))
    return root


def command(root, tool, *arguments, **settings):
    """Run ``python -m booktools.<tool>`` there. Return its status, and all that it printed."""
    result = subprocess.run(
        [sys.executable, "-m", f"booktools.{tool}", *arguments],
        cwd=root,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return result.returncode, result.stdout


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
