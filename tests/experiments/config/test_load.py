import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, run_config

from nsls import InputError, configs
from nsls.experiments.config.document import read_document
from nsls.experiments.config.load import load_studies, load_study
from nsls.experiments.config.schema import Config, ProblemSection
from nsls.experiments.execution.plan import plan
from nsls.experiments.paper.extension import Paper

CLEAN = """\
title: Größe
algorithms: [NSGA-II, MOEA/D-DE, {name: NSLS, mu: 0.001}]
problems: [LZ07_F1]
evaluations: 300000
runs: 2
metrics: [IGD]
"""
OWN = "problems: [{name: p, function: own.py:f, lower: [0, 0], upper: [1, 1], objectives: 2}]"


def load(folder, content):
    path = folder / "study.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(path)


def meaning(study):
    return study.title, study.metrics, [(run.key, run.label) for run in plan([study])]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}").replace("ö", "o\N{COMBINING DIAERESIS}"),
        CLEAN.replace("NSGA-II", "nsga2").replace("MOEA/D-DE", "MOEAD-DE").replace("NSLS", "nsls"),
        CLEAN.replace("LZ07_F1", "lz09_f1").replace("IGD", "igd"),
        CLEAN.replace("300000", "3e5").replace("0.001", "1e-3"),
        CLEAN.replace("300000", "300_000"),
        CLEAN.replace("300000", '"300000"'),
        CLEAN.replace("[LZ07_F1]", "LZ07_F1").replace("[IGD]", "IGD"),
        CLEAN.replace("[LZ07_F1]", "{name: LZ07_F1, variables: 30}"),
        CLEAN.replace("mu: 0.001", "<<: {mu: 0.001, sigma: 9}, sigma: 0.1"),
        "---\n" + CLEAN + "...\n",
    ],
)
def test_forms_of_one_config(tmp_path, content):
    assert meaning(load(tmp_path, content)) == meaning(load(tmp_path, CLEAN))


def test_a_variant_shares_the_runs_of_the_settings_that_it_stands_for(tmp_path):
    study = load(
        tmp_path, SMALL.replace("[NSGA-II, NSLS]", "[NSLS-WN, {name: NSLS, mu: 1, sigma: 0}]")
    )
    assert len(plan([study])) == 2 * 3


def test_labels_that_yaml_would_turn_into_other_things(tmp_path):
    entries = ", ".join(f"{{name: NSLS, label: {label}}}" for label in ("no", "1.10", "2026-01-01"))
    study = load(tmp_path, SMALL.replace("NSGA-II, NSLS", entries))
    assert [contender.label for contender in study.contenders] == ["no", "1.10", "2026-01-01"]


def changed(line):
    """SMALL with one line replaced, or with a sixth."""
    lines = {text.split(":")[0]: text for text in [*SMALL.splitlines(), line]}
    return "\n".join(lines.values())


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed("generation: 5"), "line 6: unknown key 'generation'. Did you mean 'generations'"),
        (SMALL + "runs: 4\n", "line 6: the key 'runs' is repeated from line 5"),
        (changed("algorithms:\n- NSLS\n- nsls"), "line 3: 'NSLS' is repeated"),
        (changed("algorithms:\n- NSLS\n- NSGA3"), "line 3: unknown algorithm.*pymoo: NSGA3"),
        (changed("algorithms:\n- name: NSLS\n  sigm: 1"), "line 3: unknown key 'sigm'.*'sigma'"),
        (changed("algorithms:\n- name: NSLS\n  sigma: -1"), "line 3: sigma is -1"),
        (changed("algorithms: {name: NSLS, sigma: '0,1'}"), "sigma must be a finite number"),
        (changed("algorithms: {name: NSLS, selection: [1]}"), "selection cannot be"),
        (changed("algorithms: {nam: NSLS}"), "unknown key 'nam'. Did you mean 'name'"),
        (changed('algorithms: {name: NSLS, label: "a\\eb"}'), "control character"),
        (changed("algorithms: []"), "line 1: algorithms is missing or empty"),
        (changed("algorithms: own.py:f"), r"f is called as f\(problem, population"),
        (changed("problems: [ZDT1, ZDT5]"), "line 2: There is no built-in problem 'ZDT5'"),
        (changed("problems: {name: UF1, lower: 0}"), "lower does not apply"),
        (changed("problems: {pymoo: nonesuch}"), "pymoo cannot make"),
        (changed(OWN.replace("own.py", "gone.py")), r"line 2: Cannot read .*gone\.py"),
        (changed(OWN.replace(":f", ":ff")), "has no 'ff'. Did you mean 'f'"),
        (changed(OWN.replace("own.py", "raises.py")), r"raises\.py, line 1, raised ZeroDivision"),
        (changed(OWN.replace("[1, 1]", "[1, -1]")), "line 2: .*Swap them"),
        (changed(OWN.replace("[1, 1]", "[1, .inf]")), "finite bounds"),
        (changed(OWN.replace(", objectives: 2", "")), "needs lower, upper and objectives"),
        (changed(OWN.replace("}", ", hypervolume_point: 1}")), "1 value for 2 objectives"),
        (changed("population: 1"), "line 3: NSGA-II on ZDT1: population is 1"),
        (changed("population: 1e9"), "line 3: population: .*100000"),
        (changed("population: {2: 10}"), "line 3: .*no size for the 3 objectives of UF8"),
        (changed("population:"), "line 3: population has no value"),
        (changed("generations: 2.5"), "line 4: generations"),
        (changed("generations: -1"), "line 4: .*generations is -1"),
        (changed("generations: 1,000"), "line 4: .*'1,000' is not a number"),
        (changed("evaluations: 500"), "line 6: give generations or evaluations, not both"),
        (changed("runs: 0"), "line 5: runs"),
        (changed("runs: true"), "line 5: runs"),
        (
            changed("runs: 10000").replace("ions: 5", f"ions: {list(range(30))}"),
            "limit of 1,000,000",
        ),
        (changed("metrics: [IDG]"), "line 6: .*Did you mean 'IGD'"),
        (changed("metrics: GDPS"), "line 2: GDPS is defined for ZDT"),
        (changed("against: mine"), "line 6: 'mine' is not in this study"),
        (changed("tables: {name: ../x}"), "line 6: .*names files"),
        (changed("tables: {name: runs}"), "'runs' is repeated"),
        (changed("figures: sweep"), "line 6: a sweep figure needs"),
        (changed("title: !!python/object/apply:os.getcwd []"), "line 6: the YAML tag"),
        (changed("title: [a"), "not valid YAML"),
        (changed("tables:\n\t- wilcoxon"), "line 7: .*not tabs"),
        (CLEAN.encode("cp1252"), "line 1: this is not UTF-8"),
        (SMALL + "---\n" + SMALL, "this file has 2"),
        ("", "this file has 0"),
        ("- NSLS", "expected lines of `key: value`"),
        (BOMB, "limit of 500,000 values"),
        ("a: &a [*a]", "no complete anchor"),
        ("a: " + "[" * 30 + "]" * 30, "limit of 20 levels"),
        ("a: " + "[" * 100_000, "nest"),
        ("a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(30)), "20 levels"),
        ("#" * 3_000_000, "limit of 2 MiB"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_errors_name_the_file_the_line_and_the_cause(tmp_path, content, message):
    (tmp_path / "own.py").write_text("def f(x):\n    return x\n")
    (tmp_path / "raises.py").write_text("1 / 0\n")
    with pytest.raises(InputError, match=rf"study\.yaml.*{message}"):
        load(tmp_path, content)


def test_everything_is_checked_before_the_first_run(tmp_path):
    (tmp_path / "bad.yaml").write_text(changed("population: 3").replace("NSLS", "MODEA"))
    done = run_config(tmp_path, SMALL, tmp_path / "bad.yaml", code=2)
    assert done.stderr.count("\n") == 1
    assert not (tmp_path / "results").exists()


def test_two_configs_cannot_share_a_folder_or_take_the_stores(tmp_path):
    for name, message in (("table-iv", "share a results folder"), ("store", "cannot be called")):
        (tmp_path / f"{name}.yaml").write_text(SMALL)
        with pytest.raises(InputError, match=message):
            load_studies(["table-iv", str(tmp_path / f"{name}.yaml")], extension=Paper())


@pytest.mark.slow
def test_bundled_configs_share_their_runs_and_start_with_the_longest():
    studies = {study.name: study for study in load_studies(["all"], extension=Paper())}
    assert [study.title for study in studies.values()] == list(
        map(configs.title_of, configs.groups()["all"])
    )
    assert len(plan([studies["table-iv"]])) == 720
    runs = plan(studies[name] for name in ("table-vi", "table-ix", "table-xi", "figure-4"))
    assert len(runs) == 720 + 160  # Only MODEA is new.
    assert runs[0].label.endswith(("F1", "F2", "F3", "F4", "F5", "F6", "F9"))
    assert runs[0].label.startswith("NSLS")


WORDS = st.text("abcXYZ019 _-:#'\"é", min_size=1, max_size=8).map(lambda text: f"w{text}w")
TREES = st.recursive(
    WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3)
)


@given(TREES, st.booleans(), st.sampled_from(["utf-8", "utf-16"]))
def test_the_reader_gives_back_what_pyyaml_wrote(tmp_path, tree, flow, encoding):
    path = tmp_path / "any.yaml"
    path.write_text(yaml.safe_dump({"a": tree, "b": tree}, default_flow_style=flow), encoding)
    assert read_document(path)[0] == {"a": tree, "b": tree}


KEYS = st.sampled_from(
    [*Config.model_fields, *ProblemSection.model_fields, "sweep", "mu", "kind", "2"]
)
ATOMS = st.sampled_from(
    [
        "NSLS",
        "ZDT1",
        "IGD",
        "fronts",
        "",
        "x",
        0,
        1,
        -1,
        7,
        0.5,
        "1e400",
        "nan",
        10**400,
        True,
        None,
    ]
)
VALUES = st.recursive(
    ATOMS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


@given(
    st.dictionaries(KEYS, VALUES, max_size=2),
    st.dictionaries(KEYS, VALUES, max_size=1),
    st.sampled_from(["algorithms", "problems"]),
)
def test_any_config_gives_a_study_or_a_clear_error(tmp_path, top, inner, section):
    config = yaml.safe_load(SMALL)
    config[section] = {"name": config[section][-1]} | inner
    try:
        assert load(tmp_path, json.dumps(config | top)).runs >= 1
    except InputError as error:
        assert "study.yaml, line 1: " in str(error)
