"""`circadiand clinic` and its subcommands."""

import typer

from circadiand.cli.clinic import care, enrol, lists, setup, users
from circadiand.cli.clinic.shared import Config, settings_in

app = typer.Typer(rich_markup_mode=None)
for command in (
    *(setup.init, setup.renew, enrol.enrol),
    *(lists.patients, lists.alerts, care.ack, care.course, care.reset_baseline, care.discharge),
    *(lists.commands, lists.audit, lists.acl),
):
    app.command()(command)
app.add_typer(users.app, name="user")


@app.callback(invoke_without_command=True)
def clinic(context: typer.Context, config: Config = None) -> None:
    """Run the care team's end until it is stopped, or with a command, look at it and act."""
    context.obj = config
    if context.invoked_subcommand is None:
        import asyncio

        from circadiand.cli.logs import start_logging
        from circadiand.clinic.service import serve

        settings = settings_in(config)
        start_logging()
        asyncio.run(serve(settings))
