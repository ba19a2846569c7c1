import re

import pytest
from msgspec import inspect

from streams.config import Config, ConfigError, load_config
from tests.support import REPOSITORY

LEAST = 'distributor = ["0999"]\nreference_retailer = "0900"\n'
MANUAL = (REPOSITORY / "docs" / "configuration.md").read_text(encoding="utf-8")


def load(folder, text, encoding="utf-8"):
    (folder / "c.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "c.toml")


def keys(kind, place=""):
    for field in kind.fields:
        if isinstance(field.type, inspect.StructType):
            yield from keys(field.type, f"{place}{field.name}.")
        elif field.name == "api":  # Optional, and too large for one row.
            yield from keys(field.type.types[0], "api.")
        else:
            yield place + field.name


def test_the_manual_lists_every_key_and_no_other():
    assert set(re.findall(r"^\| `([a-z_.]+)` \|", MANUAL, re.MULTILINE)) == set(keys(inspect.type_info(Config)))


def test_the_manuals_examples_load(tmp_path):
    config = load(tmp_path, "\n".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)))
    assert config.areas["35"].zone == "Atlantic/Canary"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_it_is_read_as_editors_save_it(tmp_path, encoding):
    config = load(tmp_path, (LEAST + "inbox = 'buzón'\n").replace("\n", "\r\n"), encoding)
    assert config.inbox == tmp_path / "buzón"


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("reveiw = []", "did you mean `review`"),
        ("[intake]\ntick_second = 1", "did you mean `intake.tick_seconds`"),
        ("[intake]\nformat = '3.0'", "belongs at the top"),
        ("zone = 'Madrid'", "not a zone"),
        ('inbox = "C:\\Users"', "single quotes"),
        ("outbox = 'inbox/out'", "separate folders"),
        ("[kafka.sasl]\nusername = 'a'\npassword = 'hunter2'", "A secret is not written here"),
    ],
)
def test_a_slip_is_explained(tmp_path, more, cause):
    with pytest.raises(ConfigError, match=cause) as raised:
        load(tmp_path, LEAST + more)
    assert "hunter2" not in str(raised.value)
