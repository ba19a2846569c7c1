import gzip

import pytest

from connectors.register.files import RegisterFile
from connectors.text.lines import read_lines
from streams.text import ENCODINGS, decode_text

FILLER = "ES0999000000000001QQ;0999;08019;CL;MAYOR;7\n"
OF_REGISTERS = (*ENCODINGS, "cp850", "mac_roman")


def register_lines(path, content):
    path.write_bytes(content)
    return [line for source in RegisterFile(path).sources() for _, line in source.lines]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("word", ["ñ", "€", "José", "L’Àncora", "MUÑOZ", "1º"])
@pytest.mark.parametrize("before", [1, 10_000])
def test_a_single_accent_is_read_however_late(tmp_path, encoding, word, before):
    text = FILLER * before + word + "\n"
    assert decode_text(text.encode(encoding)) == text
    (tmp_path / "f").write_bytes(text.encode(encoding))
    assert list(read_lines(tmp_path / "f"))[-1] == (before + 1, word)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("secret", ["", "a", "ñ", "é", "contraseña", "5€", "+AGE-", "a\x01b"])
def test_a_few_letters_are_enough(encoding, secret):
    assert decode_text(secret.encode(encoding)) == secret


@pytest.mark.parametrize("encoding", OF_REGISTERS)
@pytest.mark.parametrize("name", ["Begoña;Ibáñez", "JOSÉ;MUÑOZ;GARCÍA"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_register_whose_first_accent_comes_late(tmp_path, encoding, name, pack):
    text = FILLER * 10_000 + name
    assert register_lines(tmp_path / "f", pack(text.encode(encoding))) == text.splitlines()


def test_joined_files_may_differ_in_encoding(tmp_path):
    content = b"".join("Muñoz\r\n".encode(each) for each in ("utf-8", "cp1252", "utf-8-sig"))
    assert register_lines(tmp_path / "f", content) == ["Muñoz"] * 3
    assert [line for _, line in read_lines(tmp_path / "f")] == ["Muñoz"] * 3


@pytest.mark.parametrize("data", ["Muñoz".encode("utf-16")[:-1], b"Mu\x81oz"])
def test_damaged_text_is_refused(data):
    with pytest.raises(UnicodeError):
        decode_text(data)
