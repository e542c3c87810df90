import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nsls import InputError, reference_fronts
from nsls.reference_fronts import formats

POINTS = [[0.0, 1.0], [0.25, 0.5], [1.5, -0.125]]
CLEAN = "0 1\n0.25 0.5\n1.5 -0.125\n"


def read(folder, content, objectives=2):
    path = folder / "front.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return reference_fronts.read(path, objectives)


@pytest.mark.parametrize("objectives", [2, None])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(" ", "\t").replace("\n", "\t\r\n"),
        CLEAN.replace(" ", "   ").replace("\n", "\r"),
        "\t" + CLEAN.replace("\n", "\n\t"),
        "f1,f2\n" + CLEAN.replace(" ", ", ").replace("\n", ",\n"),
        CLEAN.replace(" ", ";").replace(".", ","),
        CLEAN.replace(" ", "\t").replace(".", ","),
        CLEAN.replace(".", ","),
        '"0","1"\n"0,25","0,5"\n"1,5","-0,125"\n'.replace('"0","1"', '"0,0","1,0"'),
        "Results of run 3\n\ncost mass\n" + CLEAN,
        "Generation 250\n" + CLEAN,
        "sep=;\n;;\n" + CLEAN.replace(" ", ";") + ";;\n",
        "# a comment\n" + CLEAN.replace("\n", " # more\n\n"),
        "0.0e+000 1.0e+000\n2.5E-001 5.0D-01\n+1.5 −.125",
        pd.DataFrame(POINTS).to_csv(),
        pd.DataFrame(POINTS).to_csv(sep="\t"),
        pd.DataFrame(POINTS, [7, 3, 9], ["cost", "mass"]).to_csv(),
        "f1,f2,status\n" + CLEAN.replace(" ", ",").replace("\n", ",checked\n"),
        "x1,f2,f1\n9,1,0\n9,0.5,0.25\n9,-0.125,1.5\n",
        *(
            ("größe maß\n" + CLEAN).encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
    ],
)
def test_forms_of_one_front(tmp_path, content, objectives):
    assert read(tmp_path, content, objectives).tolist() == POINTS


def test_a_row_number_without_a_header(tmp_path):
    content = pd.DataFrame(POINTS).to_csv(header=False)
    assert read(tmp_path, content).tolist() == POINTS
    with pytest.raises(InputError, match="objective or a row number"):
        read(tmp_path, content, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: there is no row"),
        ("f1 f2\n", "no row of numbers"),
        (CLEAN + "3\n", "line 4: it has 1 values, but line 1 has 2"),
        ("1 2 3\n4 5 6\n", "line 1: it has 3 objective values, but 2"),
        (pd.DataFrame([[0.5], [0.7]]).to_csv(), "1 objective values"),
        ("0.1,O.9\n0.2,0.8\n", "line 1: 'O.9' is not a number"),
        ("O.1,0.9\n0.2,0.8\n", "line 1: 'O.1' is not a number"),
        ("abc,1\n0.2,0.8\n", "line 1: 'abc' is not a number"),
        ("NaN NaN\n" + CLEAN, "line 1: 'NaN'"),
        (CLEAN + "#N/A 2\n", "line 4: '#N/A'"),
        (CLEAN + "total 3\n", "line 4: 'total'"),
        ("1,2,3\n1,,3\n", "line 2: a value is missing"),
        ("1,234\t2\n5\t6\n", "line 1: the comma in '1,234'"),
        ("1.234;0,5\n", "decimals or thousands"),
        (pd.DataFrame(POINTS).to_csv(index=False), "line 1: 0,1 may be a point or pandas'"),
        (b"PK\x03\x04\x00\x00", "a zip archive"),
        (b"0 1\n1\0 0", "not a text file: line 2"),
        ("1 " * 60_000, "longer than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_wrong_or_ambiguous_names_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_file_over_the_limit(tmp_path):
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read(tmp_path, b" " * (formats.MAX_BYTES + 1))


@given(
    F=arrays(
        float, st.tuples(st.integers(1, 6), st.integers(2, 4)), elements=st.floats(allow_nan=False)
    ),
    marks=st.sampled_from([" .", "\t.", ",.", ";.", ";,"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n", "@\n"]),
    header=st.sampled_from(["", "# note\n", "My title\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_any_numbers_come_back_exactly(tmp_path, F, marks, ending, header, encoding):
    separator, decimal = marks
    lines = (separator.join(map(repr, row)).replace(".", decimal) for row in F.tolist())
    text = header + "".join(line + ending.replace("@", separator) for line in lines)
    np.testing.assert_array_equal(read(tmp_path, text.encode(encoding), F.shape[1]), F)


@given(st.binary(max_size=40) | st.text('0123456789.,;|\t \n\r#"-+eEf²', max_size=40))
def test_any_bytes_give_points_or_a_clear_error(tmp_path, content):
    try:
        assert not np.isnan(read(tmp_path, content, None)).any()
    except InputError as error:
        assert "front.txt" in str(error)
