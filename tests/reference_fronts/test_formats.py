import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from nsls import InputError, reference_fronts
from nsls.reference_fronts import formats

POINTS = [[0.1, 1 / 3], [0.25, -0.5], [2.0, -1e-300]]
TABLE = pd.DataFrame(POINTS, columns=["cost", "risk"]).assign(name=["#a", "b; 1 2", None])


@pytest.fixture
def read(tmp_path):
    def read(content, name="front"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return reference_fronts.read(tmp_path / name).tolist()

    return read


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def workbook(**sheets):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, startrow=1, startcol=1)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(POINTS),
        json.dumps(POINTS, indent=2).encode("utf-16"),
        json.dumps([["cost", "risk"], *POINTS]),
        json.dumps({"problem": "beam", "front": POINTS}),
        json.dumps([{"x": [7, 8], "objectives": point} for point in POINTS]),
        json.dumps([{"f1": a, "f2": b} if a < 1 else {"f2": b, "f1": a} for a, b in POINTS]),
        json.dumps(TABLE[["cost", "risk"]].to_dict("list")),
        saved(np.save, np.array(POINTS)),
        saved(np.save, np.asfortranarray(POINTS, ">f8")),
        saved(np.save, TABLE[["cost", "risk"]].to_records()),
        TABLE[["cost", "risk"]].to_csv(),
    ],
    ids=lambda content: repr(content[:24]),
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_what_people_save(read, content, pack):
    assert read(pack(content if isinstance(content, bytes) else content.encode())) == POINTS


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "lines"])
def test_each_json_of_pandas(read, orient):
    text = TABLE.to_json(orient=orient.replace("lines", "records"), lines=orient == "lines")
    np.testing.assert_allclose(read(text), POINTS, atol=1e-9)


def test_excel(read):
    table, notes = TABLE.assign(name=["a #1", "b; 1 2", None]), pd.DataFrame({"note": ["in EUR"]})
    np.testing.assert_allclose(read(workbook(notes=notes, front=table)), POINTS, rtol=1e-15)
    with pytest.raises(InputError, match="the sheets one, two"):
        read(workbook(one=table, two=table))
    with pytest.raises(InputError, match="row 4: a value is missing"):
        read(workbook(front=table.replace(0.25, np.nan)))


def test_excel_names_its_extra(read, monkeypatch):
    content = workbook(front=TABLE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"nsls\[excel\]"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[0, 1],\n[1, 0],]", "line 2 is not valid JSON"),
        ("[[0, 1], [1]]", "record 2: it has 1 values"),
        ("[[0, 1], [null, null]]", "record 2: a value is missing"),
        ("[[0, 1], [true, 0]]", "record 2: 'True' is not a number"),
        ('[{"a": 0, "b": 1}, {"a": 1}]', "record 2: a value is missing"),
        ('{"x": {"a": 0, "b": 1}, "y": {"a": 1, "b": 0}}', "no list of points"),
        ("[" * 100_000, "Cannot read"),
        (saved(np.save, np.ones(3)), "no list of points"),
        (saved(np.save, np.ones((2, 2, 2))), "no list of points"),
        (saved(np.save, np.ones((0, 2))), "0 values"),
        (saved(np.save, np.ones((2, 2)))[:-3], "Cannot read"),
        (saved(np.save, np.array(POINTS, dtype=object)), "pickled objects"),
        (saved(np.savez, F=POINTS), "zip archive"),
        (pickle.dumps(POINTS), "a pickle"),
        (gzip.compress(b"0 1\n" * 99, mtime=0)[:-5], "cut short"),
        (lzma.compress(b"0 1\n" * 99)[:-5], "cut short"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_each_refusal_names_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_stops_at_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    many = pack(b"0" * 2**21) * 400
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
            read(many)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_the_limit_holds_for_a_workbook_unpacked(read, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**21)
    with pytest.raises(InputError, match="unpacks to more"):
        read(buffer.getvalue())


@pytest.mark.parametrize("single", [12.5, "12.5", None, 7, "NSLS"])
@pytest.mark.parametrize("columns", [TABLE.iloc[:, :2].to_dict(o) for o in ("list", "dict")])
def test_a_single_value_beside_the_columns_of_json_is_no_objective(read, columns, single):
    assert read(json.dumps({"runtime": single, **columns})) == POINTS


def with_formulas(rows):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book.save)


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ([["cost", "risk"], [1, 3], [2, 2], ["=A2/2", "=B2*2"]], 4),
        ([["cost", "risk"], ["=A3/2", "=B3*2"], [1, 3], [2, 2]], 2),
        ([[1, 3], ["=A1", "=B1"], [2, 2]], 2),
        ([["cost", "risk"], [1, 3], [2, "=B2"]], 3),
        ([["cost", "risk", "mass"], [1.5, 3, "=A2"], [2, 2, "=A3"]], 2),
        ([["f1", "f2", "violation"], [1, 3, "=A2"], [2, 2, "=A3"]], 2),
        ([["run", "f1", "f2"], ["=1", 1, 3], ["=2", 2, 2]], 2),
        ([["cost", "risk"], ["=1", "=2"], ["=2", "=1"]], 2),
    ],
)
def test_a_formula_without_a_saved_value_is_refused_where_it_counts(read, rows, line):
    with pytest.raises(InputError, match=f"row {line}: .*no saved value"):
        read(with_formulas(rows))


def test_a_formula_is_harmless_in_another_column_or_once_saved(read):
    assert read(with_formulas([["f1", "f2", "sum"], [1, 3, "=A2"], [2, 2, "=A3"]])) == [
        [1, 3],
        [2, 2],
    ]
    # As Excel saves them: a number, and the empty text of a row that is not in use.
    source = zipfile.ZipFile(io.BytesIO(with_formulas([[1, 3], ["=2", 2], ['=""', '=""']])))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = re.sub(rb"<f>2</f><v ?/?>(</v>)?", b"<f>2</f><v>2</v>", source.read(name))
            target.writestr(name, re.sub(rb'<c r="(.3)"', rb'<c r="\1" t="str"', xml))
    assert read(buffer.getvalue()) == [[1, 3], [2, 2]]
