"""The manual's notebook runs in a real kernel, and its results bear out its text."""

import io

import nbformat
import pandas as pd
from nbclient import NotebookClient
from places import ROOT


def test_the_notebook_runs(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "store it without outputs"
    # So that the kernel is this Python's own, whatever the user has installed or configured.
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in cells for output in cell.outputs]
    assert {output.output_type for output in outputs} == {"execute_result"}, (
        "nothing is printed or drawn twice"
    )
    pages = [html for output in outputs if 'class="relfit"' in (html := output.data["text/html"])]
    assert ["<img" in page for page in pages] == [True] * 3
    verdicts = pd.read_fwf(io.StringIO(outputs[-1].data["text/plain"]))
    assert verdicts["verdict"].tolist() == ["met", "not_shown", "met"]
