"""`circadiand clinic` and its subcommands."""

import typer

from circadiand.cli.clinic import care, doctor, enrol, leaving, lists, setup, upkeep, users
from circadiand.cli.clinic.shared import Config, settings_in

app = typer.Typer(rich_markup_mode=None)
for command in (
    *(setup.init, setup.renew, enrol.enrol, doctor.doctor, upkeep.backup, upkeep.restore),
    *(lists.patients, lists.alerts, care.ack, care.course, care.reset_baseline),
    *(care.pause, care.resume, care.exclude, care.move),
    *(leaving.discharge, leaving.readmit, leaving.export, leaving.erase),
    *(lists.commands, lists.audit, lists.acl),
):
    app.command()(command)
app.command("test")(care.send_test)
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
