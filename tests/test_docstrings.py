"""Every public function is documented, its example runs, and docs/api.md is up to date."""

import doctest
import inspect
import runpy
import typing
from types import SimpleNamespace

import matplotlib
import pytest
from matplotlib import pyplot

import coterie

from helpers import ROOT

api = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/make_api.py")))
PUBLIC = dict(each for pair in api.exported().items() for each in api.with_members(*pair))
CALLED = [name for name, item in PUBLIC.items() if api.is_called(item)]
EXAMPLES = {
    name: item.__doc__
    for name, item in {"coterie": coterie, **PUBLIC}.items()
    if ">>>" in (item.__doc__ or "")
}


def is_slow(name):
    """These examples start other processes."""
    return name == "warm_up" or name.startswith("tools.experiments.")


def omissions(item):
    sections, signature = api.sections(item), inspect.signature(item)
    arguments = [str(each).partition("=")[0] for each in api.parameters(item)]
    described = list(api.entries(sections.get("Args", "")))
    if described != arguments:
        yield f"Args should list {arguments}"
    if signature.return_annotation is not None and not sections.get("Returns"):
        yield "Returns is missing"
    if ">>>" not in sections.get("Example", ""):
        yield "Example is missing"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * is_slow(name)) for name in EXAMPLES]
)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {"coterie": coterie}, name, "", 0)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    pyplot.close("all")
    assert not result.failed, "".join(report)


def test_no_example_is_left_out():
    """An example in the docstring of something that is not public would never be run."""
    folders = ("storage", "algorithms", "engine", "tools")
    sources = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    written = sum(path.read_text().count(">>> ") for path in sources)
    distinct = {id(text): text for text in EXAMPLES.values()}  # several classes inherit one method
    assert written == sum(text.count(">>> ") for text in distinct.values())


def test_everything_public_has_a_description():
    assert [name for name, item in PUBLIC.items() if not api.sections(item)[""]] == []


def test_functions_document_their_arguments_result_and_example():
    assert {name: found for name in CALLED if (found := list(omissions(PUBLIC[name])))} == {}


def test_omissions_are_noticed():
    def undocumented(graph, *, size=1, **options) -> int:
        """Do something.

        Args:
            graph: The graph.
        """

    assert list(omissions(undocumented)) == [
        "Args should list ['graph', 'size', '**options']",
        "Returns is missing",
        "Example is missing",
    ]


@pytest.mark.parametrize("name", [name for name in CALLED if "**options" in PUBLIC[name].__doc__])
def test_options_are_listed_or_point_to_their_list(name):
    options = inspect.signature(PUBLIC[name]).parameters["options"]
    for known in typing.get_args(options.annotation):
        text = options_text(name)
        for other in ("convert", "from_edges"):
            text += options_text(other) * (f"`{other}`" in text)
        assert [key for key in known.__annotations__ if f"`{key}`" not in text] == []


def options_text(name):
    return api.entries(api.sections(PUBLIC[name])["Args"])["**options"]


def test_the_reference_page_is_up_to_date():
    is_current = api.PAGE.read_text(encoding="utf-8") == api.page()
    assert is_current, "docs/api.md does not match the docstrings; run `make reference`"
