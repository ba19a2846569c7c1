import json
import logging

import pytest

from connectors.monitoring.logs import SafeFormatter
from schemas.values import FormatError
from streams.ports import LogError, Record
from tests.monitoring.service import Service, configure


def logged(template, *arguments, error=None, logger="faust", as_json=True):
    exc_info = (type(error), error, error.__traceback__) if error else None
    record = logging.LogRecord(logger, logging.ERROR, "", 0, template, arguments, exc_info)
    return SafeFormatter(as_json=as_json).format(record)


@pytest.mark.parametrize("as_json", [True, False])
def test_an_exception_shows_where_it_came_from_and_not_what_it_quotes(as_json):
    try:
        try:
            int("Benedicta")
        except ValueError as cause:
            raise LogError("the disk is full") from cause
    except LogError as error:
        line = logged("crashed: %r", error.__cause__, error=error, as_json=as_json)
    assert "Benedicta" not in line
    assert all(part in line for part in ("ValueError", "test_logs.py:", "LogError: the disk is full"))


@pytest.mark.parametrize(
    "value",
    [b"Benedicta", [b"Benedicta"], Record("journal", 0, 0, "", b"Benedicta", 0), FormatError("invalid", ["Benedicta"])],
)
def test_whatever_may_hold_a_message_is_left_out(value):
    assert "Benedicta" not in logged("dropping %r and %s", value, value) + logged(value)


def test_asyncio_does_not_print_its_tasks():
    assert "Benedicta" not in logged(
        "Never retrieved\nfuture: <Task exception=KeyError('Benedicta')>", logger="asyncio"
    )


@pytest.mark.parametrize(
    "text",
    ["12345678Z", "X1234567L", "B00000000", "612345678", "+34912345678", "a.b@example.org", "ES0999000000000001QQ0F"],
)
def test_an_identifier_is_hidden_wherever_it_is(text):
    assert json.loads(logged("cannot write %s", f"out/05_{text}"))["message"].endswith("[hidden]")


def test_what_an_operator_needs_is_kept():
    line = json.loads(logged("partitions %s stop at offset %d on %s", [0, 2], 612345678, "kafka-0:9092"))
    assert (line["level"], line["message"]) == ("error", "partitions [0, 2] stop at offset 612345678 on kafka-0:9092")


@pytest.mark.parametrize("as_json", [True, False])
def test_a_value_cannot_forge_a_line(as_json):
    assert logged("file %s", "a\n\x1b[2Jb", as_json=as_json).isprintable()


def test_a_failure_is_the_last_json_line_and_status_one(site):
    configure(site, 'xsd_dir = "nowhere"')
    service = Service(site, "intake")
    assert service.process.wait(60) == 1
    last = service.lines()[-1]
    assert (last["level"], "lacks the XSDs" in last["message"], "exception" in last) == ("error", True, False)
