"""``help()`` explains everything on the reference page, in NumPy's docstring style."""

import ast
import builtins
import dataclasses
import doctest
import inspect
import pkgutil
import re

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import turingbook as tb
from booktools.chapters import CHAPTERS

PAGE = (CHAPTERS / "reference" / "api.md").read_text(encoding="utf-8")
LISTED = {
    name: pkgutil.resolve_name(f"turingbook.{name}")
    for name in re.findall(r"auto(?:function|class|exception):: turingbook\.([\w.]+)", PAGE)
}
CLASSES = {name: each for name, each in LISTED.items() if inspect.isclass(each)}
CALLED = {name: each for name, each in LISTED.items() if name not in CLASSES}
CALLED |= {"Model": tb.Model, "Grid": tb.Grid}  # the only classes that a user makes
CALLED |= {
    f"{owner}.{name}": method
    for owner, each in CLASSES.items()
    for name, method in inspect.getmembers(each, inspect.isfunction)
    if not name.startswith("_")
}


# numpydoc's codes for a docstring that is missing (GL08); for arguments that are missing, unknown,
# out of order, or without a type or a meaning (PR); and for a result that is not explained (RT).
CHECKS = {"GL08", "PR01", "PR02", "PR03", "PR04", "PR07", "RT01", "RT03"}


def section(documented, title):
    """The entries under ``title``, by name."""
    entries = NumpyDocString(inspect.getdoc(documented))[title]
    return {entry.name: entry for entry in entries}


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_and_result_has_its_meaning_and_type(name):
    path = f"{CALLED[name].__module__}.{CALLED[name].__qualname__}"
    assert not [words for code, words in validate(path)["errors"] if code in CHECKS]


@pytest.mark.parametrize("name", CALLED)
def test_the_defaults_are_those_of_the_signature(name):
    arguments = inspect.signature(CALLED[name]).parameters
    for entry in section(CALLED[name], "Parameters").values():
        default = arguments[entry.name.lstrip("*")].default
        if default is inspect.Parameter.empty:
            assert not re.search("optional|default", entry.type), entry.name
        elif default is None:
            assert entry.type.endswith(", optional"), entry.name
        else:
            assert ast.literal_eval(entry.type.partition(", default ")[2]) == default


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_lists_its_attributes(name):
    each = CLASSES[name]
    fields = [f.name for f in dataclasses.fields(each)] if dataclasses.is_dataclass(each) else []
    fields += inspect.get_annotations(each)
    listed = section(each, "Attributes")
    assert {field for field in fields if not field.startswith("_")} <= set(listed)
    assert all(entry.type and entry.desc for entry in listed.values())
    for attribute, member in inspect.getmembers(each, lambda m: isinstance(m, property)):
        if not attribute.startswith("_"):
            # Sphinx would take the words before a colon for the property's type.
            assert ": " not in member.__doc__.splitlines()[0], attribute


@pytest.mark.parametrize("name", [n for n in tb.__all__ if inspect.isfunction(LISTED.get(n))])
def test_a_main_function_has_an_example(name):
    assert ">>>" in inspect.getdoc(LISTED[name])  # pytest runs it, as a doctest


@pytest.mark.parametrize(
    "name", [n for n, each in (CLASSES | CALLED).items() if ">>>" in each.__doc__]
)
def test_an_example_can_be_pasted_by_a_user_who_has_only_tb_and_np(name):
    examples = doctest.DocTestParser().get_examples((CLASSES | CALLED)[name].__doc__)
    nodes = list(ast.walk(ast.parse("".join(example.source for example in examples))))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    known = {"tb", "np", *dir(builtins), *(n.id for n in names if isinstance(n.ctx, ast.Store))}
    known |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    known |= {node.name for node in nodes if isinstance(node, ast.alias)}
    assert {node.id for node in names} <= known
