"""`circadiand erase`."""

from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig
from circadiand.errors import ConfigError


def erase(
    config: GatewayConfig, yes: Annotated[bool, typer.Option("--yes", help="Do not ask for the patient's id.")] = False
) -> None:
    """Remove the patient's data from this gateway for good, with the recordings that it read from watched folders."""
    from circadiand.config.load import load_settings
    from circadiand.daemon.upkeep.erase import erase_patient, stored_patient

    settings = load_settings(config)
    patient = stored_patient(settings)
    question = f"This stops monitoring {patient}, and deletes their data and recordings for good. Type the id to go on"
    if not yes and typer.prompt(question, err=True).strip() != patient:
        raise ConfigError("that is not the patient's id, so nothing is erased")
    left = erase_patient(settings)
    print("The patient is erased from this gateway, which is idle until it is given a new enrolment.", *left, sep="\n")
