"""Results that a released version pickled open whole, with the numbers that this version read from them."""

import lzma
import pickle
import pickletools
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from stored_cases import FITS, plain, read, readings
from support import ROOT, slow_where

from tsdisagg2py import errors
from tsdisagg2py.gls.banded import BandedGrid, BandedW
from tsdisagg2py.gls.batch import BatchRegression
from tsdisagg2py.gls.constrained import Factored
from tsdisagg2py.gls.explicit import ExplicitW
from tsdisagg2py.gls.recursive import RecursiveW
from tsdisagg2py.outputs import stored
from tsdisagg2py.results import Revisions
from tsdisagg2py.statespace.kalman import Kalman

FOLDER = ROOT / "tests" / "stored"
ON_DEMAND = ("omega", "C", "W")  # matrices that follow from rho and the dates alone
pytestmark = pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.DisaggregationWarning")


@cache
def unpacked(name):
    return pickle.loads(lzma.decompress((FOLDER / name).read_bytes()))


def assert_same(found, expected, where):
    """To 1e-7, which leaves room for another machine's rounding where a method refits."""
    if isinstance(expected, dict):
        assert list(found) == list(expected), where
        for key, item in expected.items():
            assert_same(found[key], item, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for ours, item in zip(found, expected, strict=True):
            assert_same(ours, item, where)
    elif isinstance(expected, np.ndarray | float | complex):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7, err_msg=where)
    else:
        assert found == expected or (found, expected) == ("object", "str"), where  # pandas 2 has no type for text


def in_order(summary):
    """Hidden modes come in the order of LAPACK's eigenvalues."""
    lines = summary.splitlines()
    modes = [line for line in lines if " hidden with " in line]
    return "\n".join([line for line in lines if line not in modes] + sorted(modes))


def assert_same_model(found, expected):
    """It is computed anew, and with an MA root on the unit circle, its last digits depend on the processor."""
    ours, theirs = (re.split(r"(\d+\.?\d*)", in_order(text)) for text in (found, expected))
    assert [part.split() for part in ours[::2]] == [part.split() for part in theirs[::2]]
    for a, b in zip(ours[1::2], theirs[1::2], strict=True):
        last_digit = 10.0 ** -max(len(a.partition(".")[2]), len(b.partition(".")[2])) * ("." in a + b)
        assert float(a) == pytest.approx(float(b), rel=1e-5, abs=1.01 * last_digit)


def assert_reads_as(result, expected, names=None):
    for name in names or expected:
        if name == "implied model" and expected[name]:
            assert_same_model(read(result, name), expected[name])
        else:
            found, wanted = plain(result) if name == "whole" else read(result, name), expected[name]
        if name == "plot" and isinstance(result, Revisions):  # those releases drew each total a year late
            found, wanted = ([line[:, 1] for panel in own["lines"] for line in panel] for own in (found, wanted))
        assert_same(found, wanted, name)


@pytest.mark.parametrize(
    ("file", "label"), [(file.name, label) for file in FOLDER.glob("*-whole.*") for label in unpacked(file.name)]
)
def test_old_results_open_whole(file, label):
    record = unpacked(file)[label]
    expected = record["expected"]
    assert_reads_as(pickle.loads(record["unused"]), expected)
    without_plots = [name for name in expected if not name.startswith("plot")]
    assert_reads_as(pickle.loads(record["used"]), expected, without_plots)
    assert_reads_as(pickle.loads(pickle.dumps(pickle.loads(record["unused"]))), expected, without_plots)


def test_several_old_results_in_one_pickle_open_in_a_new_process():
    script = (
        "import lzma, pickle, sys; results = pickle.load(lzma.open(sys.argv[1]));"
        "print(len(results), results['denton'].to_pandas().index[0], len(results['varma'].summary()) > 0)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, FOLDER / "format-1.pickle.xz"], text=True)
    assert printed.split() == ["11", "2000Q1", "True"]


def fields(result):
    public = [name for name in dir(result) if not name.startswith(("_", "plot"))]
    return [name for name in public if not callable(getattr(type(result), name))]


@pytest.mark.parametrize("label", slow_where(FITS, "seasonal", "searched", "chosen", "sar1", "arima", "dynamic"))
def test_new_pickles_are_plain_data_and_need_no_engine(label, monkeypatch):
    result = FITS[label]()
    if hasattr(result, "conf_int"):
        result.conf_int()  # bands are stored once they have been asked for
    if label.endswith("panel"):
        assert result.stderr.shape == result.values.shape  # and so are the standard errors of a panel
    content = pickle.dumps(result, protocol=2)
    named = {name for code, name, _ in pickletools.genops(content) if code.name == "GLOBAL" and "tsdisagg2py" in name}
    assert named == {"tsdisagg2py.outputs.stored load"}
    methods = [name for name in ("summary", "conf_int", "trend_tests", "to_pandas") if hasattr(result, name)]
    names = [name for name in fields(result) + methods if name not in ON_DEMAND]
    expected = readings(result) if isinstance(result, tuple) else {name: read(result, name) for name in names}

    remove_the_engines(monkeypatch)
    assert_reads_as(pickle.loads(content), expected)


def remove_the_engines(monkeypatch):
    def gone(*_, **__):
        raise AssertionError("a stored number was computed again")

    for engine in (Kalman, ExplicitW, BandedW, BandedGrid, RecursiveW, Factored, BatchRegression):
        monkeypatch.setattr(engine, "__init__", gone)
    for name, module in list(sys.modules.items()):  # a function is called by the name under which it was imported
        for function in ("factor", "standard_errors") if name.startswith("tsdisagg2py.") else ():
            if hasattr(module, function):
                monkeypatch.setattr(module, function, gone)


@pytest.mark.parametrize("label", ["plain", "dated", "searched regression"])
def test_a_number_that_was_not_stored_would_be_noticed(label, monkeypatch):
    result = pickle.loads(pickle.dumps(FITS[label]()))
    del vars(result)["stderr"]
    vars(getattr(result, "_smoothed", result)).pop("variances", None)
    remove_the_engines(monkeypatch)
    with pytest.raises(AssertionError, match="computed again"):
        read(result, "stderr")


def test_a_lost_field_would_be_noticed():
    result = pickle.loads(pickle.dumps(FITS["plain"]()))
    del vars(result)["_fit"]
    with pytest.raises(AttributeError):
        read(result, "SIGMA_GLS")


def test_loaded_arrays_are_read_only():
    assert not pickle.loads(pickle.dumps(FITS["plain"]())).values.flags.writeable


def test_a_later_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT", stored.FORMAT + 1)
        content = pickle.dumps(FITS["denton"]())
    with pytest.raises(errors.InputError, match="upgrade"):
        pickle.loads(content)
    for data in ({stored.KIND: "not invented yet"}, {stored.KIND: "table", "_units": "m"}):
        with pytest.raises(errors.InputError, match="upgrade"):
            stored.load(stored.FORMAT, data)
