"""The `cupstream` command. A subcommand's module is imported only when it is called."""

from __future__ import annotations

import importlib
from typing import Any

import click

# Name: the module under connectors.cli, the click command in it, and its line in the help.
COMMANDS = {
    "demo": ("demo", "demo", "Play a month of an invented distributor, and tell what happens."),
    "init": ("init", "init", "Write a working configuration, with fresh credentials."),
    "credentials": ("credentials", "credentials", "List, add, rotate or remove the users of the API and console."),
    "run": ("run", "run", "Run the service: intake, worker, delivery and API."),
    "replay": ("replay", "replay", "Play a timeline from empty state and write what comes out."),
    "compare": (
        "compare",
        "compare",
        "Show where cupstream would have answered otherwise than an archive or a backup.",
    ),
    "generate": ("generate", "generate", "Invent a register and its traffic, from a seed."),
    "show": ("show", "show", "Print a point's contract and timeline."),
    "unbilled": ("unbilled", "unbilled", "List the ended contracts that have no final invoice."),
    "submit": ("submit", "submit", "Hand a back-office event to the service."),
    "import": ("register", "import_register", "Load or update supply points from JSON Lines or SIPS CSV."),
    "export": ("register", "export_register", "Write the supply-point register out."),
    "disqualify": ("retailers", "disqualify", "Transfer a retailer's points to the reference retailer."),
    "reinstate": ("retailers", "reinstate", "Lift a retailer's disqualification."),
    "confirm-date": ("confirm_date", "confirm_date", "Let time go on after a long outage."),
    "dead-letters": ("dead_letters", "dead_letters", "List, show, retry or discard what could not be processed."),
    "resend": ("resend", "resend_command", "Send replies and invoices again."),
    "tail": ("tail", "tail", "Print a topic's records as JSON lines."),
    "backup": ("backup", "backup", "Copy the embedded store, even while it is in use."),
    "restore": ("backup", "restore", "Put a backup in the place of the embedded store."),
    "view": ("view", "view", "Move the view to PostgreSQL."),
    "snapshot": ("compare", "snapshot", "Copy the state on Kafka, for a later comparison to start from."),
    "validate": ("formats", "validate", "Check messages against the official XSDs."),
    "convert": ("formats", "convert", "Turn a message into JSON, or that JSON back into XML."),
    "xsd": ("formats", "xsd", "Manage the official XSDs."),
    "topics": ("kafka", "topics", "Manage the Kafka topics."),
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name, _ = COMMANDS[cmd_name]
        command: click.Command = getattr(importlib.import_module(f"connectors.cli.{module}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, _, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this one.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error
        except Exception as error:
            if isinstance(error, _user_errors()):
                raise click.ClickException(str(error)) from error
            raise


def _user_errors() -> tuple[type[Exception], ...]:
    """Those whose text is all that a user needs. Any other is a bug, and keeps its traceback."""
    from schemas.xsd import XsdError
    from streams.config import ConfigError
    from streams.ports import LogError

    return (ConfigError, LogError, XsdError)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cupstream")
def main() -> None:
    """The switching and contracting engine of a Spanish electricity distributor."""
