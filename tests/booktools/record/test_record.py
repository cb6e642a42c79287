"""The book's own record: that it is whole and small, and that a difference from it is seen."""

import base64
import gzip
import io
import json
import re
import shutil
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from nbformat.v4 import new_output
from PIL import Image, ImageDraw

import turingbook as tb
from booktools.chapters import RECORD, find_page, notebook_paths
from booktools.record import outputs
from booktools.record.compare import compare
from booktools.record.masks import mapped_pixels, with_mask
from booktools.record.packing import FILE, add_file, as_png, as_webp, open_picture, pack, unpack
from booktools.record.tolerances import data_difference, picture_difference, text_difference
from booktools.record.update import renewed
from booktools.reproduce import report
from tests.textbook import brusselator

PAGE, CHAOTIC = find_page("holling_tanner"), find_page("rosenzweig_macarthur")


@cache
def record(page):
    return outputs.read(RECORD, page)


def edited(recorded, old, new):
    text = json.dumps(recorded.cells, ensure_ascii=False)
    assert old in text
    return replace(recorded, cells=json.loads(text.replace(old, new)))


def as_recorded(page, old, new):
    """The comparison, on a page whose code may have been edited since it was recorded."""
    if outputs.code_of(page) != old.code:
        pytest.skip(f"{page.stem} has changed since it was recorded")
    return compare(page, old, new)


def figures(recorded):
    shown = (output.get("image/png") for cell in recorded.cells for output in cell)
    return [FILE.fullmatch(text)[1] for text in shown if text]


def png(picture):
    file = io.BytesIO()
    picture.save(file, "png")
    return file.getvalue()


def test_the_record_is_under_12_mb_and_has_no_stray_file_and_no_shared_script():
    pages = [page for page in notebook_paths() if (RECORD / f"{page.stem}.json").exists()]
    expected = {RECORD / f"{page.stem}.json" for page in pages}
    expected |= {RECORD / page.stem / name for page in pages for name in record(page).files}
    assert {path for path in RECORD.rglob("*") if path.is_file()} == expected
    assert 1e6 < sum(path.stat().st_size for path in expected) <= 12e6
    text = "".join(path.read_text(encoding="utf-8") for path in RECORD.glob("*.json"))
    assert "{{shared engine}}" in text
    assert not re.search(r"class Player|\.tb-plot|base64|startWithin", text)


def test_outputs_come_back_from_packing_as_they_were(monkeypatch):
    monkeypatch.setenv("TURINGBOOK_BUILD", "1")
    panel = tb.explore(brusselator, tb.Grid((20,)), b=(1, 4))._repr_mimebundle_()
    picture = {"image/png": base64.b64encode(png(Image.new("RGB", (3, 2)))).decode()}
    shown = [new_output("display_data", data=data) for data in (panel, picture)]
    printed = [new_output("stream", text=text) for text in ("{{file", " x}}\n")]
    files = {}
    packed = pack([*shown, *printed], files)
    assert [unpack(output, files) for output in packed] == [
        *shown,
        new_output("stream", text="{{file x}}\n"),
    ]
    assert len(packed[0]["text/html"]) < len(panel["text/html"]) / 10


@pytest.mark.parametrize("opacity", [255, 90])
def test_a_stored_picture_keeps_every_pixel_and_its_mask(opacity):
    pixels = np.random.default_rng(0).integers(0, 256, (20, 30, 4), dtype=np.uint8)
    pixels[..., 3], mask = opacity, pixels[..., 0] > 99
    back = Image.open(io.BytesIO(as_png(as_webp(with_mask(png(Image.fromarray(pixels)), mask)))))
    np.testing.assert_array_equal(back.convert("RGBA"), pixels)
    np.testing.assert_array_equal(mapped_pixels(back), mask)


@pytest.mark.parametrize("content", [None, b"", b"[]", b"{}", b"\xff\xfe", b"<<<<<<< HEAD"])
@pytest.mark.parametrize("pattern", ["index.json", "index/*.webp", "index/*.gz"])
def test_a_missing_or_damaged_file_is_named(tmp_path, pattern, content):
    shutil.copytree(RECORD / "index", tmp_path / "index")
    shutil.copy(RECORD / "index.json", tmp_path)
    path = next(tmp_path.glob(pattern))
    path.unlink()
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(outputs.Unusable) as caught:
        outputs.read(tmp_path, find_page("index"))
    assert str(caught.value) == f"{path} is {'missing' if content is None else 'damaged'}"


@pytest.mark.parametrize(
    ("old", "new", "agree"),
    [
        ("a speed of 1.234567", "a speed of 1.234568", True),
        ("off by 3.1e-13", "off by -8.9e-15", True),
        (r"$3 \times 10^{-12}$", r"$7 \times 10^{-14}$", True),
        ("a speed of 0.50", "a speed of 0.51", False),
        ("a speed of 1.000", "a speed of 1.001", False),
        ("a rate of 0.2", "a rate of −0.2", False),
        ("an error of 1.0e-06", "an error of 1.1e-06", False),
        (r"$3 \times 10^{-2}$", r"$3 \times 10^{-3}$", False),
        ("12 spots", "12 holes", False),
        ("12 spots", "12 spots and 1", False),
        ("1.5", "nan", False),
        ("", "0", False),
    ],
)
def test_words_must_be_the_same_and_numbers_close(old, new, agree):
    assert (not text_difference(old, new), not text_difference(new, old)) == (agree, agree)


def test_one_changed_digit_in_a_picture_is_seen_but_round_off_is_not():
    def labelled(text, shade=255):
        picture = Image.new("RGB", (900, 600), (shade,) * 3)
        ImageDraw.Draw(picture).text((450, 300), text, "black")
        return png(picture)

    assert picture_difference(labelled("0.36"), labelled("0.38"))
    assert not picture_difference(labelled("0.36"), labelled("0.36", 254))


@pytest.mark.parametrize(("change", "agree"), [(1, True), (700, False)])
def test_a_panels_fields_are_compared_as_numbers(change, agree):
    files = record(PAGE).files
    # The largest panel has a pattern. Another is uniform, and its levels mean nothing.
    text = gzip.decompress(max((files[name] for name in files if name.endswith(".gz")), key=len))
    old, new = json.loads(text), json.loads(text)
    field = next(field for poster in new["posters"] for field in poster["fields"])
    levels = np.frombuffer(base64.b64decode(field["levels"]), "<u2").copy()
    levels[levels.argmin()] += change  # of 65,535
    field["levels"] = base64.b64encode(levels.tobytes()).decode()
    assert (not data_difference(old, new)) == agree


def test_round_off_in_a_uniform_field_is_no_difference():
    def field(levels, step):
        return {"low": 1.0, "step": step, "levels": base64.b64encode(bytes(levels)).decode()}

    assert not data_difference(field([0, 0, 255, 255], 3e-19), field([255, 255, 0, 0], 4e-19))
    assert data_difference(field([0, 0, 255, 255], 3e-9), field([255, 255, 0, 0], 3e-9))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [PAGE, pytest.param(CHAOTIC, marks=pytest.mark.exhaustive)], ids=["regular", "chaotic"]
)
def test_any_picture_swapped_for_another_is_caught(page):
    old = record(page)
    names = figures(old)
    assert len(names) > 5
    assert all(picture_difference(old.files[a], old.files[b]) for a, b in combinations(names, 2))
    for step in (1, 2):
        moved = dict(zip(names, names[step:] + names[:step], strict=True))
        text = re.sub("|".join(names), lambda m, to=moved: to[m[0]], json.dumps(old.cells))
        result = as_recorded(page, old, replace(old, cells=json.loads(text)))
        assert len(result.differences) == len(names)
        assert not any(result.figures.values()) and all(result.verdicts.values())


@pytest.mark.parametrize("page", [PAGE, CHAOTIC], ids=["regular", "chaotic"])
def test_a_changed_verdict_is_caught_in_any_cell(page):
    old = record(page)
    count = json.dumps(old.cells).count("&quot;reproduced&quot;")
    result = as_recorded(page, old, edited(old, "&quot;reproduced&quot;", "&quot;corrected&quot;"))
    assert sum(not agrees for agrees in result.verdicts.values()) >= count > 5
    assert "DIFFERS" in (text := report({page: result}))
    assert text.count("the verdict was “reproduced”, and is now “corrected”") == count


def test_a_page_agrees_with_itself_but_not_with_a_cell_more_or_fewer():
    whole = record(PAGE)
    short = replace(whole, code=whole.code[:-1], cells=whole.cells[:-1])
    long = replace(whole, code=[*whole.code, "more"], cells=[*whole.cells, []])
    assert "5 of 5 figures" in report({PAGE: as_recorded(PAGE, whole, whole)})
    assert not compare(PAGE, whole, whole).differences
    assert "not the recorded code" in compare(PAGE, short, whole).differences[0]
    assert "lacks 1 of the recorded cells" in compare(PAGE, long, whole).differences[0]


@pytest.mark.exhaustive
def test_recording_keeps_the_file_of_a_picture_that_still_agrees():
    old, files = record(PAGE), {}
    nudged, redrawn = figures(old)[:2]
    pixels = np.array(picture := open_picture(old.files[nudged]))
    pixels[0, 0] -= 1
    fresh = with_mask(png(Image.fromarray(pixels)), mapped_pixels(picture))
    new = edited(old, f"{{{{file {nudged}}}}}", add_file(files, fresh, "png"))
    assert renewed(old, replace(new, files=old.files | files)) is old
    new = edited(
        new, f"{{{{file {redrawn}}}}}", add_file(files, png(Image.new("L", (9, 9))), "png")
    )
    # The picture's file is kept even if every cell has been edited and moved.
    new = replace(
        new, code=["other"] * len(old.code), cells=new.cells[::-1], files=old.files | files
    )
    stored = renewed(old, new)
    assert set(old.files) - set(stored.files) == {redrawn}
    assert [name[16:] for name in set(stored.files) - set(old.files)] == [".png.webp"]
