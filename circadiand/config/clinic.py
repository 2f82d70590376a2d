"""The keys of the clinic's configuration."""

from typing import Annotated

from pydantic import Field

from circadiand.config.settings import Mqtt
from circadiand.config.values import Identifier, LocalPath, Secret, Section, Zone

Minutes = Annotated[float, Field(gt=0, le=7 * 24 * 60)]


class ClinicSettings(Section):
    state_dir: LocalPath
    mqtt: Mqtt
    notify: Annotated[list[Secret], Field(min_length=1)]
    escalate_to: list[Secret] = Field(default_factory=list)
    timezone: Zone = "UTC"
    patients: list[Identifier] = Field(default_factory=list)
    escalate_minutes: Minutes = 60
    remind_minutes: Minutes = 240
    silent_minutes: Minutes = 120
