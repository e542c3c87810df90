import pytest

CELL = """
import sys, time
sys.modules["ipywidgets"] = None
from nsls.optimize import ProgressBar

bar = ProgressBar(30)
for done in (10, 20, 30):
    time.sleep(0.15)
    bar.show(done, 0, done // 20)
bar.close()
"""


@pytest.mark.slow
def test_a_notebook_without_ipywidgets_shows_each_step():
    pytest.importorskip("ipykernel")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    outputs = nbclient.NotebookClient(notebook, timeout=120).execute().cells[0].outputs
    text = "".join(output.get("text", "") for output in outputs)
    assert "ipywidgets" not in text and "\x1b" not in text
    assert "10/30 evaluations" in text and "20/30 evaluations, 1 failed" in text
    assert text.count("\n") == 1 and "100% 30/30" in text.split("\r")[-1]
