"""`circadiand clinic user`, which looks after the accounts for the desk."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.clinic.shared import By, Config, staff_at, who
from circadiand.errors import ConfigError

app = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="Look after the accounts for the web desk.")

Name = Annotated[str, typer.Argument(help="The name with which the person signs in.")]
PasswordFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file that holds the password. Without it, you are asked.")
]


@app.command()
def add(
    context: typer.Context, name: Name, password_file: PasswordFile = None, config: Config = None, by: By = None
) -> None:
    """Add an account."""
    from circadiand.clinic.passwords import check_name

    check_name(name)
    password_hash = _hash_from(password_file)
    with staff_at(context, config, create=True) as staff:
        outcome = staff.add_account(name, password_hash, who(by))
    print(outcome)


@app.command()
def password(
    context: typer.Context, name: Name, password_file: PasswordFile = None, config: Config = None, by: By = None
) -> None:
    """Give an account a new password, and sign it out everywhere."""
    password_hash = _hash_from(password_file)
    with staff_at(context, config) as staff:
        outcome = staff.change_password(name, password_hash, who(by))
    print(outcome)


@app.command()
def remove(context: typer.Context, name: Name, config: Config = None, by: By = None) -> None:
    """Remove an account, and sign it out everywhere. What it did stays in the audit."""
    with staff_at(context, config) as staff:
        outcome = staff.remove_account(name, who(by))
    print(outcome)


@app.command("list")
def list_accounts(context: typer.Context, config: Config = None) -> None:
    """List the accounts."""
    with staff_at(context, config) as staff:
        names = staff.accounts()
    print("\n".join(names) or "There are no accounts yet.")


def _hash_from(file: Path | None) -> str:
    from circadiand.clinic.passwords import hashed
    from circadiand.config.values import secret_in

    if file is None:
        if not sys.stdin.isatty():
            raise ConfigError("there is no terminal on which to ask for the password; give --password-file FILE")
        return hashed(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    try:
        return hashed(secret_in(file))
    except ValueError as error:
        raise ConfigError(str(error)) from None
