"""`cupstream init`, `cupstream credentials`, and the users that they make."""

import json

import pytest

from connectors.web.credentials import Credentials
from streams.config import ConfigError, load_config
from tests.api.site import command

FLAGS = ["--distributor=0999", "--reference-retailer=0900", "--profile=formats"]
TOKEN = "a-token-from-a-vault-0123456789"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CUPSTREAM_CONFIG", raising=False)
    return tmp_path


def credentials():
    return Credentials(load_config("cupstream.toml"))


def test_init_asks_and_keeps_only_hashes_in_private_files(folder):
    result = command("init", input="999\n0999\n0900\nrd-88-2026\n")
    assert "four digits" in result.stderr and "Which deadline profile applies" in result.stderr
    config = load_config("cupstream.toml")
    assert (list(config.distributor), config.deadlines.profile, config.api.host) == (
        ["0999"],
        "rd-88-2026",
        "127.0.0.1",
    )
    rows = [line.split() for line in result.stdout.splitlines() if "cups_" in line]
    assert [(name, credentials().check(token).role) for name, _, token in rows] == [
        ("operator", "operator"),
        ("billing", "billing"),
        ("0900", "retailer"),
    ]
    for file in folder.iterdir():
        assert (file.stat().st_mode & 0o777, "cups_" in file.read_text()) == (0o600, False)


def test_init_gives_fresh_tokens_each_time():
    first, second = (json.loads(command("init", *FLAGS, "--json", f"--config={n}/c.toml").stdout) for n in "ab")
    assert len({*first.values(), *second.values()}) == 6


def test_init_takes_a_region_and_brokers():
    command("init", *FLAGS, "--region=md", "--kafka=a:9092,b:9092")
    config = load_config("cupstream.toml")
    assert (config.region, config.kafka.brokers) == ("MD", ("a:9092", "b:9092"))


@pytest.mark.parametrize("name", ["cupstream.toml", "credentials.json"])
def test_init_overwrites_nothing(folder, name):
    (folder / name).write_text("mine")
    assert f"{name} exists already" in command("init", *FLAGS).stderr
    assert [file.read_text() for file in folder.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(FLAGS[:2], "--profile"), ([*FLAGS, "--region=XX"], "XX"), ([*FLAGS, "--retailer=0999"], "distributor's code")],
)
def test_init_writes_nothing_if_it_cannot_finish(folder, flags, cause):
    result = command("init", *flags, input="")
    assert (result.exit_code, cause in result.stderr, list(folder.iterdir())) == (1, True, [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("add operator --role operator", "already a user"),
        ("add acme --role retailer --code 701", "REE code"),
        ("add acme --role retailer", "REE code"),
        ("add 0999 --role retailer", "distributor's code"),
        ("add erp --role billing --code 0701", "must be the distributor's"),
        ("add ana --role read-only --code 0701", "no REE code"),
        ("add a:b --role operator", "cannot be a user's name"),
        ("rotate nobody", "no user nobody"),
        ("remove nobody", "no user nobody"),
    ],
)
def test_a_wrong_change_is_explained_and_changes_nothing(folder, arguments, cause):
    command("init", *FLAGS)
    before = (folder / "credentials.json").read_bytes()
    result = command("credentials", *arguments.split())
    assert (result.exit_code, cause in result.stderr, result.stdout) == (1, True, "")
    assert (folder / "credentials.json").read_bytes() == before


def test_a_user_may_be_given_as_a_secret(folder, monkeypatch):
    command("init", *FLAGS)
    with (folder / "cupstream.toml").open("a") as file:
        file.write('[api.users.acme]\nrole = "retailer"\ncode = "0701"\ntoken = { env = "ACME" }\n')
    monkeypatch.setenv("ACME", TOKEN)
    assert credentials().check(TOKEN, "acme").code == "0701"
    assert credentials().check(TOKEN, "operator") is None
    assert "acme      retailer   0701  configuration" in command("credentials", "list").stdout
    assert "in the configuration" in command("credentials", "rotate", "acme").stderr
    monkeypatch.setenv("ACME", "short")
    with pytest.raises(ConfigError, match="shorter than 20"):
        credentials()


def test_a_broken_file_lets_nobody_in_and_a_newer_one_is_refused(folder):
    token = json.loads(command("init", *FLAGS, "--json").stdout)["operator"]
    running, file = credentials(), folder / "credentials.json"
    text = file.read_text()
    file.write_text(text[:-20])
    assert running.check(token) is None
    file.write_text(text, encoding="utf-16")
    assert running.check(token).name == "operator"
    file.write_text('{"version": 2, "users": {}}')
    with pytest.raises(ConfigError, match="version 2"):
        credentials()
