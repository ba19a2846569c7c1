import json

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from tests.schemas.messages import NAME, REQUEST, generate, values_in, with_value


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.xml").write_bytes(REQUEST.encode())
    (tmp_path / "bad.xml").write_bytes(with_value(with_value(REQUEST, "CUPS", "ES1"), "TipoPersona", "?").encode())
    return lambda *arguments, input=None: CliRunner().invoke(main, arguments, input, catch_exceptions=False)


def test_validate_says_what_a_good_file_is(run):
    result = run("validate", "good.xml")
    assert result.exit_code == 0
    assert result.stdout == "good.xml: valid: C1 01, MensajeCambiodeComercializadorSinCambios, format 3.1\n"
    assert run("validate", "--prefer", "3.0", "good.xml").stdout.endswith("format 3.0\n")


@pytest.mark.parametrize("root", ["MensajeReclamacionPeticion", "A101"])
def test_validate_takes_any_header(run, root):
    assert f"{root}, format 3.1" in run("validate", "-", input=generate("3.1", root, 0)).stdout


def test_validate_names_each_fault_and_goes_on(run):
    result = run("validate", "bad.xml", "absent.xml", ".", "good.xml")
    starts = [
        "bad.xml: invalid: line 11, element CUPS: The value has a length of '3'",
        "bad.xml: invalid: line 25, element TipoPersona: The value '?' is not",
        "absent.xml: cannot be read: No such file",
        ".: cannot be read: Is a directory",
        "good.xml: valid",
    ]
    assert result.exit_code == 1
    assert [line[: len(start)] for line, start in zip(result.stdout.splitlines(), starts, strict=True)] == starts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_convert_goes_to_json_and_back(run, encoding):
    text = run("convert", "good.xml").stdout
    assert json.loads(text)["body"]["Cabecera"]["CodigoDeSolicitud"] == "000000004200"
    assert NAME in text
    assert values_in(run("convert", "-", input=text.encode(encoding)).stdout_bytes) == values_in(REQUEST.encode())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"F"', '"X"', "invalid: element IndActivacion: The value 'X'"),
        ('"CUPS"', '"CUSP"', "no part named CUSP (did you mean CUPS?)"),
        ('"CUPS"', r'"\ud800"', r"no part named \ud800"),
        ('"CUPS"', '"CodigoDePaso"', "the key CodigoDePaso is given twice"),
        ('"3.1",', '"3.1"', "malformed: line 3: not JSON"),
        ('"format"', '"version"', 'expected an object with "format"'),
        ('"F"', "[" * 100_000, "unreadable JSON"),
    ],
    ids=range(7),
)
def test_convert_names_what_is_wrong_with_json(run, old, new, cause):
    result = run("convert", "-", input=run("convert", "good.xml").stdout.replace(old, new))
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


def test_convert_prints_nothing_for_an_invalid_message(run):
    result = run("convert", "bad.xml")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "bad.xml: invalid: line 11, element CUPS" in result.stderr


def test_convert_refuses_json_over_its_limit(run):
    assert "too_large: the JSON is over the limit" in run("convert", "-", input=b"{" + b" " * 2**25).stderr


@pytest.mark.parametrize("command", ["validate", "convert"])
def test_missing_xsds_are_a_plain_error(run, command):
    result = run(command, "--xsd-dir", "nowhere", "good.xml")
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: nowhere lacks the XSDs of format 3.1 and 3.0; `cupstream xsd fetch")
