"""The manual's Python, the example notebook and the type stubs hold."""

import ast
import inspect
import re
from pathlib import Path
from typing import Any

import pytest

from platoon import _native

ROOT = Path(__file__).parents[2]
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_on_a_page_runs_and_prints_what_the_page_says(
    page: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    """The comments above a block are those of tests/system/manual.rs."""
    names: dict[str, Any] = {}
    pattern = r"(?:<!-- (.*) -->\n)?```python\n((?s:.*?))```\n(?:\n```text\n((?s:.*?))```)?"
    for comment, code, printed in re.findall(pattern, page.read_text()):
        if comment.startswith("not run"):
            continue
        smaller = (
            comment.removeprefix("tested with:").split(";") if comment.startswith("tested with:") else []
        )
        for change in smaller:
            old, new = (part.strip() for part in change.split(" as "))
            assert old in code
            code = code.replace(old, new)
        exec(code, names)  # noqa: S102
        found = capsys.readouterr().out
        assert found.split() == printed.split() or smaller or not printed


@pytest.mark.notebook
def test_the_notebook_runs_and_shows_a_report_a_table_and_a_plot() -> None:
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/study.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    # Its first cell of code sets the sizes, which are too large for a build that is not optimised.
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    first.source += "\nORDERS, COUNTS, SEEDS = 30, [10, 30], 2\nCITY = {'network': 'builtin:grid'}"
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    for kind, words in [("text/html", "<iframe"), ("text/html", "<table"), ("image/png", "")]:
        assert any(kind in data and words in data[kind] for data in shown)


def test_the_stubs_have_the_functions_and_parameters_of_the_compiled_module() -> None:
    def check(stub: ast.Module | ast.ClassDef, owner: object) -> None:
        stated = {it.name: it for it in stub.body if isinstance(it, ast.FunctionDef | ast.ClassDef)}
        assert {name for name in vars(owner) if name[0] != "_"} == stated.keys() - {"__new__"}
        for name, item in stated.items():
            if isinstance(item, ast.ClassDef):
                check(item, getattr(owner, name))
            elif name != "__new__":
                parameters = inspect.signature(getattr(owner, name)).parameters
                assert [it.arg for it in item.args.args] == list(parameters)

    installed = Path(_native.__file__).parent
    assert (installed / "py.typed").exists()
    check(ast.parse((installed / "_native.pyi").read_text()), _native)
