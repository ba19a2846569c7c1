"""What programs and log filters written against a release rely on. Add to these lists; never take from them."""

import importlib
import logging
import pkgutil
import subprocess
import sys

import pytest

NAMES = [
    "connectors.cli.main:main",
    "connectors.replay:replay",
    "connectors.traffic.generator:Traffic",
    "connectors.traffic.generator:Traffic.config",
    "connectors.traffic.generator:Traffic.events",
    "connectors.traffic.generator:Traffic.register",
    "connectors.traffic.generator:Traffic.timeline",
    "connectors.traffic.plan:Plan",
    "connectors.traffic.plan:Plan.last_day",
    "schemas.documents:FormatError",
    "schemas.documents:Formats",
    "schemas.documents:Formats.read",
    "schemas.documents:Formats.write",
    "schemas.xsd:XsdError",
    "streams.config:load_config",
    "streams.rules.engine:decide",
]
# Each logger's name, and the module that now writes to it.
LOGGERS = {
    "connectors.api": "connectors.api.guard",
    "connectors.api.app": "connectors.web.errors",
    "connectors.api.credentials": "connectors.web.credentials",
    "connectors.api.server": "connectors.service.http_server",
    "connectors.cli.run": "connectors.cli.run",
    "connectors.delivery": "connectors.delivery.courier",
    "connectors.intake.admission": "connectors.intake.admission",
    "connectors.intake.inbox": "connectors.intake.inbox",
    "connectors.monitoring.endpoint": "connectors.monitoring.endpoint",
    "connectors.monitoring.logs": "connectors.monitoring.logs",
    "connectors.monitoring.watches": "connectors.monitoring.watches",
    "connectors.service": "connectors.service.roles",
    "connectors.view.follower": "connectors.view.follower",
    "connectors.view.positions": "connectors.view.positions",
    "streams.kafka": "streams.kafka.clients",
    "streams.processing.outputs": "streams.processing.outputs",
}


@pytest.mark.parametrize("name", NAMES)
def test_a_name_in_a_released_manual_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


def test_the_schemas_generator_runs_as_a_module():
    result = subprocess.run([sys.executable, "-m", "schemas.generate", "--help"], capture_output=True, text=True)
    assert (result.returncode, "--release" in result.stdout) == (0, True), result.stderr


@pytest.mark.parametrize(("name", "module"), LOGGERS.items())
def test_a_released_logger_keeps_its_name(name, module):
    assert importlib.import_module(module).log is logging.getLogger(name)


def test_faust_logs_under_the_name_of_the_module_that_overrides_it():
    overrides = importlib.import_module("streams.kafka.overrides")
    loggers = {
        each.logger.name for each in vars(overrides).values() if isinstance(each, type) and hasattr(each, "logger")
    }
    assert "streams.kafka.overrides" in loggers
