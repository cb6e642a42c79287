"""The cache of machine code: used when it is sound, and harmless when it is not."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba import types
from numba.core import event

from turingbook.kernel import disk_cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TURINGBOOK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiles(factor=3):
    """Make a function, check its answer, and return whether Numba had to compile it."""
    with (
        event.install_recorder("numba:compile") as recorder,
        event.install_recorder("numba:run_pass") as passes,
    ):
        source = f"def f(x):\n    return {factor} * x"
        function = disk_cache.c_function(source, "f", {}, types.int64(types.int64))
    assert function.ctypes(5) == 5 * factor
    return bool(recorder.buffer or passes.buffer)


def test_code_is_compiled_once_and_never_mistaken_for_other_code(folder):
    assert [compiles(factor) for factor in (3, 4, 3, 4)] == [True, True, False, False]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:999], lambda b: b[:-900] + bytes(9) + b"?" + b[-890:]]
)
def test_a_damaged_entry_is_made_again(folder, damage):
    compiles()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert compiles() and not compiles()


def test_an_entry_under_anothers_name_is_not_used(folder):
    compiles(3), compiles(4)
    first, second = folder.iterdir()
    first.write_bytes(second.read_bytes())
    assert compiles(3) + compiles(4) == 1


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (disk_cache, "_sources", lambda: "edited"),
        (disk_cache.numba, "__version__", "99"),
        (disk_cache.numba.core.codegen.JITCPUCodegen, "magic_tuple", lambda _: "another processor"),
    ],
)
def test_a_stale_or_foreign_entry_is_not_used(folder, monkeypatch, owner, name, value):
    compiles()
    monkeypatch.setattr(owner, name, value)
    assert compiles()


@pytest.mark.parametrize(
    "part",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.codegen.JITCPUCodegen.magic_tuple",
        "turingbook.kernel.disk_cache.import_module",  # as if the modules had moved
        "turingbook.kernel.disk_cache._attach",  # as if functions kept their caches elsewhere
    ],
)
def test_if_numba_changes_a_private_part_only_the_cache_is_lost(folder, monkeypatch, part):
    compiles(3)
    monkeypatch.setattr(part, None)
    compiles(3)
    assert compiles(4) and compiles(4)
    assert disk_cache.jit()(lambda x: 2 * x)(21) == 42


@pytest.mark.parametrize("place", ["", "file/cache"])
def test_without_a_usable_folder_it_just_compiles(tmp_path, monkeypatch, place):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()  # even root cannot make a folder in this
    monkeypatch.setenv("TURINGBOOK_CACHE", place)
    assert compiles() and compiles() and os.listdir() == ["file"]


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems have other places")
def test_the_usual_folder_is_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("TURINGBOOK_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert disk_cache.folder() == tmp_path / "turingbook"


def test_it_does_not_grow_without_end_or_touch_other_files(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "_MOST_FILES", 4)
    folder.mkdir()
    (folder / "notes.txt").touch()
    for factor in range(7):
        compiles(factor)
    assert len(list(folder.iterdir())) <= 5 and (folder / "notes.txt").exists() and not compiles(6)


SCRIPT = """
import sys, turingbook as tb
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    for rate in sys.argv[1:]:
        run = tb.simulate(tb.Model({"u": rate}), tb.Grid((3,)), t_end=1, dt=0.5, initial={"u": 1})
        print(run["u"][-1, 0])
print(bool(passes.buffer))
"""


@pytest.mark.slow
@pytest.mark.exhaustive
def test_two_processes_fill_one_cache_and_a_third_compiles_nothing(folder):
    def solve(*rates):
        return subprocess.check_output([sys.executable, "-c", SCRIPT, *rates], text=True).split()

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(solve, ["u", "-u"])) == [["2.25", "True"], ["0.25", "True"]]
    assert solve("-u", "u") == ["0.25", "2.25", "False"]


WITHOUT_JIT = """
import pytest, turingbook as tb
model, grid = tb.Model({"u": "r*(2 - u) + laplace(u)"}, {"r": 1}), tb.Grid((3,))
assert tb.linearise(model).growth_rate(1) == pytest.approx(-2)
assert tb.steady_state(model, grid)["u"] == pytest.approx(2)
for call in (tb.simulate, tb.sweep):
    for dt in (None, 0.1):
        with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
            call(model, grid, t_end=1, dt=dt)
"""


@pytest.mark.slow
def test_with_numbas_compiler_off_analysis_works_and_a_simulation_names_the_cause():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", WITHOUT_JIT], env=environment, check=True)
