"""What `make lab` and `make edit` open, in a real JupyterLab."""

import shutil
from importlib.util import find_spec

import pytest

from tests import driving

pytestmark = [pytest.mark.browser, pytest.mark.exhaustive]

ANIMATION = """\
run = tb.simulate(tb.papers.holling_iii, tb.Grid((9, 9)), t_end=1, dt=0.1, save_at=[0.3, 0.6])
tb.plot.animate(run, "u", alt="Noise fades")"""
VERDICT = 'tb.verdict("A", "reproduced", printed="$x^2$", computed="$5 or $6", holds=True)'
REPORT = 'tb.report(tb.papers.holling_iii, "d12", (0, 0.1))'


def wait_for_new_picture(page, image, old):
    for _ in range(driving.PATIENCE // 100):
        if image.screenshot() != old:
            return
        page.wait_for_timeout(100)
    raise AssertionError("The picture did not change")


@pytest.fixture(autouse=True)
def installed(lacking):
    if not (find_spec("jupyterlab") and find_spec("jupytext")):
        lacking("This test needs JupyterLab: pip install '.[lab]'")


def test_an_author_opens_a_source_as_a_notebook(chromium, tmp_path):
    shutil.copy(driving.ROOT / "chapters" / "index.md", tmp_path)
    with driving.jupyter_lab(tmp_path, "--sources") as address:
        page = driving.visit(chromium, address).page
        page.locator(".jp-DirListing-item", has_text="index.md").dblclick()
        page.locator(".jp-CodeCell", has_text="tb.explore").wait_for()
        # A server that is stopped while a kernel starts takes long to end.
        page.evaluate(
            """async () => {
              const { sessionContext } = jupyterapp.shell.currentWidget;
              await sessionContext.ready;
              await sessionContext.session.kernel.info;
            }"""
        )
        page.context.close()
    assert not list(tmp_path.glob("*.ipynb"))


def open_a_chapter_and_save_an_answer(page, folder):
    from playwright.sync_api import expect

    source = driving.ROOT / "chapters" / "primer.md"
    before = source.read_bytes()
    page.locator(".jp-MarkdownOutput a[href*='/primer.ipynb']").click()
    page.wait_for_function("jupyterapp.shell.currentWidget.context.path === 'primer.ipynb'")
    page.evaluate(
        """async () => {
          const { content, context } = jupyterapp.shell.currentWidget;
          await context.ready;
          const index = content.widgets.findIndex(({ model }) => !model.sharedModel.source);
          await content.scrollToItem((content.activeCellIndex = index), "center");
        }"""
    )
    notebook = page.locator(".jp-Notebook:visible")
    expect(notebook.get_by_role("heading", name="Exercise 1")).to_be_visible()
    assert ":label:" not in notebook.inner_text() and "Solution." not in notebook.inner_text()
    notebook.locator(".jp-Cell.jp-mod-active .cm-content").fill("my_answer = 42")
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    assert "my_answer" in (folder / "primer.ipynb").read_text(encoding="utf-8")
    assert source.read_bytes() == before


def test_a_reader_starts_at_the_contents_plays_a_panel_and_edits_a_copy(chromium, tmp_path):
    from playwright.sync_api import expect

    with driving.jupyter_lab(tmp_path) as address:
        seen = driving.visit(chromium, address, viewport={"width": 1400, "height": 1100})
        page = seen.page
        widget = driving.run_to_panel(page)
        field, dispersion = widget.locator("img").nth(0), widget.locator("img").nth(1)
        expect(widget).to_contain_text("Turing")
        page.wait_for_function(
            "[...document.querySelectorAll('.tb-widget img')].every(i => i.naturalWidth)"
        )

        noise = field.screenshot()
        widget.get_by_role("button", name="Spots").click()
        expect(widget).to_contain_text("This grew from noise")
        wait_for_new_picture(page, field, noise)

        # The browser snaps the handle to a step, which must not round what was typed.
        box, handle = widget.get_by_role("textbox"), widget.locator(".noUi-handle").first
        expect(widget).to_contain_text("how strongly prey flee")
        box.fill("0.54321")
        box.press("Enter")
        expect(handle).to_have_attribute("aria-valuenow", "0.5")
        box.fill("7")
        box.press("Enter")
        expect(widget).to_contain_text("d12 is still 0.54321")

        start = field.screenshot()
        widget.get_by_role("button", name="Play").click()
        wait_for_new_picture(page, field, start)

        curve = dispersion.screenshot()
        handle.press("Home")  # far enough to lose the pattern
        expect(widget).to_contain_text("Stable")
        wait_for_new_picture(page, dispersion, curve)

        page.evaluate("jupyterapp.commands.execute('notebook:insert-cell-below')")
        cell = page.locator(".jp-Cell.jp-mod-active")
        cell.locator(".cm-content").fill("import turingbook as tb; tb.linearise(_.model).regime")
        page.keyboard.press("Control+Enter")
        expect(cell.locator(".jp-OutputArea-output")).to_have_text("'stable'")
        wait_for_new_picture(page, field, field.screenshot())  # it is still playing

        widget.get_by_role("button", name="Pause").click()
        cell = page.locator(".jp-Cell", has_text="tb.linearise(_.model)").locator(".cm-content")
        cell.fill(ANIMATION)
        page.keyboard.press("Control+Enter")
        page.get_by_role("button", name="Pause animation").scroll_into_view_if_needed()
        expect(page.locator(".tb-animation .tb-time")).to_contain_text("t = 0.")

        page.locator(".jp-Cell", has_text="tb.plot.animate").locator(".cm-content").fill(VERDICT)
        page.keyboard.press("Control+Enter")
        expect(page.locator(".tb-verdict mjx-container")).to_have_count(1)

        page.locator(".jp-Cell", has_text="tb.verdict").locator(".cm-content").fill(REPORT)
        page.keyboard.press("Control+Enter")
        displayed = page.locator(".jp-OutputArea mjx-container[display='true']")
        expect(displayed.nth(5)).to_be_attached()
        expect(page.locator(".jp-OutputArea td mjx-container").first).to_be_attached()
        assert not page.locator("mjx-merror").count()

        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
        open_a_chapter_and_save_an_answer(page, tmp_path)
        assert not seen.outside
        assert not [error for error in seen.errors if not error.startswith("failed")]
        page.context.close()
