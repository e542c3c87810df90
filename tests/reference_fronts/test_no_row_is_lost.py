import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsls import InputError
from nsls.reference_fronts.reader import read_runs

POINTS = [[0.0, 1.0], [0.25, 0.5], [0.5, 0.3], [1.0, 0.0]]
LABELS = ["design #1", "base; old", "a|b", "#1", "C# port", "a # b", "a\tb", "a, b", "a\nb", "3D"]
LABELS += ["32 ℃, 9 µm", "x|1|2|y", "run 1 2", '6" pipe', "None", ""]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "front").write_text(text, encoding="utf-8")
        file = read_runs(tmp_path / "front", 2)
        return [F.tolist() for _, F in file.runs], file.how

    return read


def labelled(labels, place, separator, names=("cost", "risk")):
    table = pd.DataFrame(POINTS, columns=names)
    table.insert(place, "name", labels)
    return table.to_csv(index=False, sep=separator)


@pytest.mark.parametrize("label", LABELS)
def test_a_label_may_hold_any_mark(read, label):
    for separator in ",;\t":
        for place in range(3):
            for labels in ([label, "b", "c", "d"], ["a", "b", "c", label]):
                assert read(labelled(labels, place, separator))[0] == [POINTS]


@given(
    st.lists(st.text('ab1 .,;|\t\n#%/"', max_size=6), min_size=4, max_size=4),
    st.integers(0, 2),
    st.sampled_from(",;\t"),
)
def test_each_row_is_read_or_named(read, labels, place, separator):
    text = labelled(labels, place, separator, ["f1", "f2"])
    # The only excuses: what may start a comment, and a comma that a tab makes a separator.
    ambiguous = re.search(r"#|, *\t", text) or (place == 0 and re.search(r"%|//", text))
    try:
        runs, how = read(text)
    except InputError as error:
        assert ambiguous and "line" in str(error)
    else:
        all_read = sorted(point for run in runs for point in run) == POINTS
        assert all_read or (ambiguous and "not for points" in how)


@pytest.mark.parametrize(
    "row", ["a,,", "a,n/a,n/a", "a,failed,failed", "a,1 kg,2 m", "a,,3", "design 1,,", "a,1,2,x,y"]
)
def test_a_damaged_first_row_is_no_heading(read, row):
    assert read("name,cost,risk\na,0,3\nb,1,2\nc,2,1\n")[0] == [[[0, 3], [1, 2], [2, 1]]]
    with pytest.raises(InputError, match="line 2: "):
        read(f"name,cost,risk\n{row}\nb,1,2\nc,2,1\n")


def test_a_first_label_with_a_space_between_spaces_is_refused(read):
    with pytest.raises(InputError, match="line 2: it has 4 values"):
        read("name f1 f2\nmy design 0 1\nb 1 0\nc 2 -1\n")


@pytest.mark.parametrize("line", ["#tag,0,1", "# old,0,1", "% load,0,1", "Label,Cost,Risk"])
def test_a_line_that_might_have_been_a_point_is_named(read, line):
    runs, how = read(f"name,f1,f2\n{line}\nb,1,2\nc,2,1\n")
    assert runs == [[[1, 2], [2, 1]]] and how.endswith("not for points: 2")


def test_lines_are_counted_past_a_break_inside_quotes(read):
    with pytest.raises(InputError, match="line 4: 'x'"):
        read('name,f1,f2\n"a\nb",0,1\nc,x,0\n')


def test_a_markdown_fence(read):
    assert read("```csv\n" + labelled(list("abcd"), 0, ",") + "```\n")[0] == [POINTS]


def trials(outer, values, inner="trial"):
    table = pd.concat([pd.DataFrame(POINTS, columns=["cost", "risk"])] * 2)
    return table.assign(**{outer: sorted(values * 4), inner: [0, 1, 2, 3] * 2})


@pytest.mark.parametrize("inner", ["trial", "Trial ID", "rep"])
@pytest.mark.parametrize(("outer", "values"), [("seed", [7, 9]), ("run", [0, 1])])
def test_points_that_are_numbered_within_runs(read, outer, values, inner):
    assert read(trials(outer, values, inner).to_csv(index=False))[0] == [POINTS] * 2


def test_trials_in_other_arrangements(read):
    by_trial = trials("seed", [1, 2]).sort_values("trial", kind="stable")
    assert read(by_trial.to_csv(index=False))[0] == [POINTS] * 2
    assert read(trials("variant", ["x", "y"]).to_csv(index=False))[0] == [POINTS] * 2
    whole_runs = trials("trial", [1, 2], "id")
    assert read(whole_runs.to_csv(index=False))[0] == [POINTS] * 2
    unknown = trials("fold", [1, 2]).rename(columns={"cost": "f1", "risk": "f2"})
    with pytest.raises(InputError, match="a run or a point"):
        read(unknown.to_csv(index=False))
