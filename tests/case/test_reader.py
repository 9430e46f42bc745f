"""Files as people save and type them. The expected result is always that of the clean plate.toml."""

import pytest

from pdmpi.case import Case


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(plate, plate_text, tmp_path, encoding, ending):
    path = tmp_path / "my café.toml"
    path.write_bytes(plate_text.replace("\n", ending).encode(encoding))
    assert Case.from_file(path) == plate


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"stress"\n', '" Stress"\n'),
        ("2440 ", '"2440" '),
        ("stress = 2e6", 'stress = "2e6"'),
        ("snapshots = 20", "snapshots = 20.0"),
        ("end = ", "end\N{NO-BREAK SPACE}= "),
        ("[[crack]]", "[crack]"),
        ('"damage"]', '"Damage", "damage"]'),
        ("{ x =", "{ X ="),
        ("free", "ｆｒｅｅ"),
    ],
)
def test_harmless_spellings(plate, plate_text, clean, typed):
    assert clean in plate_text
    assert Case.from_text(plate_text.replace(clean, typed)) == plate


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("3.8", "3,8", "decimal comma"),
        ("[0.10, 0.04]", "[0,10, 0,04]", "decimal comma"),
        ('"free"', "“free”", "curly quotes"),
        ('"free"', "free", "need quotes"),
        ("72e9", "72 GPa", "no unit"),
        ("3.8", ".38", "digit on each side"),
        ("horizon = 1e-3", "spacing = 1e-3\nhorizon = 1e-3", "key is given twice"),
        ("[time]", "[domain]", "table is given twice"),
        ('boundary = "free"', r'body = "C:\Users\me\part.stl"', "backslash"),
        ("end = 43e-6", "end: 43e-6", "colon"),
        ("title", "```toml\ntitle", "Markdown"),
    ],
)
def test_syntax_errors_name_the_line_and_the_cause(plate_text, refusal, clean, typed, words):
    line = plate_text[: plate_text.index(clean)].count("\n") + 1
    message = refusal(Case.from_text, plate_text.replace(clean, typed))
    assert message.startswith(f"line {line}, ")
    assert words in message


def test_syntax_errors_are_reported_with_other_mistakes(plate_text, refusal):
    text = plate_text.replace("3.8", "3,8").replace('"free"', "“free”").replace("end =", "ends =")
    message = refusal(Case.from_text, text, overrides=["nonsense"])
    for words in ("4 mistakes", "decimal comma", "curly quotes", "time.ends", "table.key=value"):
        assert words in message


def test_a_code_page_is_not_guessed(plate_text, refusal, tmp_path):
    (tmp_path / "a.toml").write_bytes(plate_text.replace("Glass", "Café").encode("cp1252"))
    assert refusal(Case.from_file, tmp_path / "a.toml").startswith("line 1: has text that is not in UTF-8")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
        (b"#" * 2_000_001, "2 MB"),
        (b"a = " + b"[" * 5000, "50 levels"),
        (b"a = " + b"[" * 60 + b"]" * 60, "50 levels"),
        (b"a" + b".a" * 5000 + b" = 1", "50 levels"),
        (b"a = " + b"9" * 5000, "too long"),
        (b"a = [1,", "never closed"),
        (b"", "domain: is missing"),
    ],
    ids=range(8),
)
def test_files_that_are_no_case(refusal, tmp_path, content, words):
    (tmp_path / "a.toml").write_bytes(content)
    assert words in refusal(Case.from_file, tmp_path / "a.toml")


def test_missing_file(refusal, tmp_path):
    assert "absent.toml: cannot be read" in refusal(Case.from_file, tmp_path / "absent.toml")


@pytest.mark.parametrize("body", ['"formes é/A b.STL"', r"{ file = 'formes é\A b.STL' }"])
def test_paths_are_relative_to_the_case_file(plate_text, tmp_path, body):
    shape = tmp_path / "formes é" / "A b.STL"
    shape.parent.mkdir()
    shape.touch()
    (tmp_path / "a.toml").write_text(plate_text.replace('boundary = "free"', f"body = {body}"), "utf-8")
    case = Case.from_file(tmp_path / "a.toml", ["domain.body.scale=2"])
    assert (case.domain.body.file, case.domain.body.scale) == (shape.resolve(), 2)
    assert Case.from_text(case.to_toml()) == case


def test_overrides(plate_text):
    settings = ["time.end=1e-5", "material.plane=strain", "load[0].traction=[0,min(t, stress)]", "load.1="]
    settings += ["constraint.0.until=", "constraint.0.velocity={y=t}", "probe.0.point=[0,1]"]
    settings += ["constraint.0.region=x <= 1", "output.fields=force,stress", "solver.options.-ksp_max_it=5"]
    case = Case.from_text(plate_text, overrides=settings).to_dict()
    assert (case["time"]["end"], case["material"]["plane"]) == (1e-5, "strain")
    assert case["load"] == [{"side": "ymax", "traction": [0, "min(t, stress)"]}]
    assert case["constraint"] == [{"name": "grip", "region": "x <= 1", "velocity": {"y": "t"}}]
    assert case["probe"] == [{"point": [0, 1]}]
    assert case["output"]["fields"] == ["force", "stress"]
    assert case["solver"]["options"] == {"ksp_max_it": 5}
