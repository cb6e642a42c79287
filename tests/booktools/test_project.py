"""Installing the tools, and publishing the book."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import grimp
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import turingbook as tb
from booktools import install, project
from booktools.__main__ import BUILT_IN, JOBS, commands
from booktools.chapters import ROOT
from booktools.handouts.preamble import setup_cell


def fake_pip(monkeypatch, *statuses):
    calls = []

    def pip(*arguments, quiet=False):
        calls.append(arguments)
        return subprocess.CompletedProcess([], statuses[len(calls) - 1], "", "ERROR: no llvmlite\n")

    monkeypatch.setattr(install, "pip", pip)
    monkeypatch.delenv("TURINGBOOK_REQUIRE_PINS", raising=False)
    return calls


@pytest.mark.parametrize("statuses", [(0,), (1, 0)])
def test_the_ranges_are_used_only_if_the_pins_fail_and_say_so(statuses, monkeypatch, capsys):
    calls = fake_pip(monkeypatch, *statuses)
    install.install("lab")
    assert ["constraints.txt" in call for call in calls] == [True, False][: len(statuses)]
    assert ("no llvmlite\nGoing on with the ranges" in capsys.readouterr().out) == statuses[0]


def test_a_failed_installation_fails(monkeypatch):
    fake_pip(monkeypatch, 1, 1)
    with pytest.raises(SystemExit, match="PYTHON="):
        install.install("lab")
    fake_pip(monkeypatch, 1, 0)
    monkeypatch.setenv("TURINGBOOK_REQUIRE_PINS", "1")
    with pytest.raises(SystemExit, match="no llvmlite"):
        install.install("lab")


def test_each_make_target_is_a_job_and_each_job_a_target():
    phony = re.findall(
        r"(?m)^(?:PLAIN [:+]=|\.PHONY: \$\(PLAIN\)) (.*)", (ROOT / "Makefile").read_text()
    )
    assert set(" ".join(phony).split()) == {*JOBS, *BUILT_IN}


@pytest.fixture
def checkout(tmp_path):
    """A copy of the command with something built, and no environment."""
    (tmp_path / "booktools").mkdir()
    for name in ("__init__.py", "__main__.py", "install.py"):
        shutil.copy(ROOT / "booktools" / name, tmp_path / "booktools")
    (tmp_path / "_build/runs").mkdir(parents=True)
    (tmp_path / "_build/runs/one.npz").touch()
    return tmp_path


def do(checkout, *words):
    """Run the command with only the standard library (-S), and without PYTHONPATH (-E)."""
    command = [sys.executable, "-S", "-E", "-m", "booktools", *words]
    return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)


def test_help_lists_every_job_and_installs_nothing(checkout):
    result = do(checkout, "help")
    listed = re.findall(r"(?m)^  ([\w-]+) ", result.stdout.partition("jobs:")[2])
    assert result.returncode == 0 and listed == [*JOBS, "clean", "help"]
    assert not (checkout / ".venv").exists()


def test_clean_removes_only_what_was_built_and_may_be_repeated(checkout):
    for _ in range(2):
        assert do(checkout, "clean").returncode == 0
        assert [path.name for path in checkout.iterdir()] == ["booktools"]


@pytest.mark.parametrize(("option", "status"), [("--help", 0), ("harrison", 2)])
def test_clean_with_an_option_removes_nothing(checkout, option, status):
    assert do(checkout, "clean", option).returncode == status
    assert (checkout / "_build/runs/one.npz").exists()


def test_clean_says_what_it_could_not_remove(checkout):
    shutil.rmtree(checkout / "_build")
    (checkout / "_build").touch()
    result = do(checkout, "clean")
    assert result.returncode == 1 and "_build could not be removed" in result.stderr


def test_options_go_to_a_jobs_last_step_and_patterns_are_filled_in():
    build, printing = commands(JOBS["pdf"], ["primer", "a b"])
    assert (build[2:], printing[2:]) == (["booktools.build"], ["booktools.pdf", "primer", "a b"])
    assert len(commands(JOBS["pdf"], ["--help"])) == 1
    assert str(ROOT / "chapters/papers/harrison.md") in commands(JOBS["seeds"], [])[0]


def test_only_missing_or_outdated_extras_are_installed(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(install, "VENV", tmp_path)
    monkeypatch.setattr(install, "PYTHON", tmp_path)
    monkeypatch.setattr(subprocess, "call", lambda command, cwd: asked.append(command[-1]))
    for extras in (["book"], ["book", "print"], ["print"]):
        install.set_up(extras)
    os.utime(tmp_path / ".book", (0, 0))
    install.set_up(["book", "print"])
    assert asked == ["book", "print", "book"]


def installed_with(requirements, found):
    """Add to ``found`` the distributions that pip installs for these requirements."""
    for requirement in map(Requirement, requirements):
        name = canonicalize_name(requirement.name)
        wanted = not requirement.marker or requirement.marker.evaluate({"extra": ""})
        if wanted and name not in found:
            found.add(name)
            installed_with(metadata.requires(name) or [], found)
    return found


@pytest.mark.parametrize(
    "job", [name for name, job in JOBS.items() if not {"test", "bench"} & {*job.extras}]
)
@pytest.mark.exhaustive
def test_a_jobs_extras_hold_all_that_it_imports(job):
    graph = grimp.build_graph("booktools", include_external_packages=True, cache_dir=None)
    extras, module = JOBS[job].extras, JOBS[job].steps[-1].split()[0]
    module += ".__main__" * (f"{module}.__main__" in graph.modules)
    table = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = [each for extra in extras for each in table["optional-dependencies"][extra]]
    present = installed_with([*table["dependencies"], *listed], {"turingbook"})
    owners = metadata.packages_distributions()
    imported = graph.find_upstream_modules(module) & owners.keys()
    assert imported
    assert not [name for name in imported if not present & {*map(canonicalize_name, owners[name])}]


def configured(tmp_path, address):
    (tmp_path / "_config.yml").write_text(yaml.dump({"repository": {"url": address}}))
    return project.repository(tmp_path)


@pytest.mark.parametrize("ending", ["", "/", ".git"])
def test_one_setting_gives_the_buttons_and_the_wheels_address(ending, tmp_path, monkeypatch):
    name = configured(tmp_path, f"https://github.com/OWNER/NAME{ending}")
    monkeypatch.setattr(project, "repository", lambda: name)
    colab, binder = project.launch_links("primer.ipynb").values()
    assert colab.endswith(".google.com/github/OWNER/NAME/blob/handouts/primer.ipynb")
    assert binder.endswith(".org/v2/gh/OWNER/NAME/handouts?urlpath=lab/tree/primer.ipynb")
    assert f"/OWNER/NAME/raw/handouts/{project.wheel_name()}" in setup_cell()


def test_without_the_setting_there_is_no_address(tmp_path, monkeypatch):
    name = configured(tmp_path, "")
    monkeypatch.setattr(project, "repository", lambda: name)
    assert not project.launch_links("primer.ipynb") and "http" not in setup_cell()


@pytest.mark.parametrize("address", ["OWNER/NAME", 'https://github.com/OWNER/"', 7])
def test_an_address_that_colab_could_not_open_is_refused(address, tmp_path):
    with pytest.raises(SystemExit, match=r"_config\.yml"):
        configured(tmp_path, address)


@pytest.mark.skipif(os.name != "posix", reason="runs a shell script")
def test_the_workflow_pushes_the_branch_that_the_buttons_open(tmp_path):
    jobs = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text())["jobs"]
    script = f"""
        git init -q --bare remote; git clone -q remote work; cd work
        touch chapter.md; git add .; git -c user.name=x -c user.email=x commit -qm x
        mkdir -p _build/handouts; touch _build/handouts/{{primer.ipynb,{project.wheel_name()}}}
        ({jobs["handouts"]["steps"][-1]["run"]}) >&2
        git -C ../remote ls-tree --name-only {project.BRANCH}; cat requirements.txt"""
    environment = os.environ | {"GITHUB_ACTOR": "x", "GIT_CONFIG_GLOBAL": os.devnull}
    listed = subprocess.check_output(["bash", "-ec", script], cwd=tmp_path, env=environment)
    wheel = project.wheel_name()
    expected = ["primer.ipynb", "requirements.txt", "runtime.txt", wheel, f"./{wheel}"]
    assert listed.decode().split() == expected


def test_nothing_is_published_before_the_book_is_reproduced():
    jobs = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text())["jobs"]
    assert jobs["reproduce"]["steps"][-1] == {"run": "make reproduce"}
    publishing = [job for job in jobs.values() if "write" in job.get("permissions", {}).values()]
    assert publishing and all("reproduce" in job["needs"] for job in publishing)


@pytest.mark.slow
def test_the_wheel_has_the_packages_version(tmp_path):
    project.write_wheel(tmp_path)
    with zipfile.ZipFile(tmp_path / project.wheel_name()) as wheel:
        described = wheel.read(f"turingbook-{tb.__version__}.dist-info/METADATA").decode()
    assert f"Version: {tb.__version__}" in described.splitlines()


def test_the_version_is_typed_in_one_file():
    paths = [ROOT / name for name in ("pyproject.toml", "CITATION.cff", "_config.yml", "README.md")]
    paths += [*ROOT.glob("turingbook/**/*.py"), *ROOT.glob("booktools/**/*.py")]
    paths += ROOT.glob("chapters/**/*.md")
    number = re.escape(tb.__version__)
    typed = re.compile(rf"""(turingbook[- ]|version\w*\s*[:=] ["']?){number}""")
    found = [path for path in paths if typed.search(path.read_text(encoding="utf-8"))]
    assert found == [ROOT / "turingbook/__init__.py"]
