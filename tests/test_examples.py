"""The examples in the docstrings run."""

import doctest
import inspect

import pytest
from matplotlib import pyplot

import relfit

NOT_CALLED = ("plots", "__version__", "Estimate", "RelfitError", "RelfitWarning")
PUBLIC = {name: getattr(relfit, name) for name in relfit.__all__ if name not in NOT_CALLED}
PUBLIC |= {f"plots.{name}": getattr(relfit.plots, name) for name in relfit.plots.__all__}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    example = doctest.DocTestParser().get_doctest(text, {"relfit": relfit}, name, None, 0)
    assert any(f"relfit.{name}(" in each.source for each in example.examples), "no example calls it"
    try:
        doctest.DebugRunner(verbose=False).run(example)
    except doctest.DocTestFailure as failure:
        pytest.fail(f"{failure.example.source}gave {failure.got}")
    except doctest.UnexpectedException as error:
        raise error.exc_info[1] from None
    finally:
        pyplot.close("all")
