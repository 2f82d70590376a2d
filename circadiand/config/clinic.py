"""The keys of the clinic's configuration."""

from typing import Annotated, Self

from pydantic import Field, model_validator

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
    listed_only: bool = False
    owned_elsewhere: list[Identifier] = Field(default_factory=list)
    escalate_minutes: Minutes = 60
    remind_minutes: Minutes = 240
    silent_minutes: Minutes = 120

    @model_validator(mode="after")
    def _check_share(self) -> Self:
        if self.listed_only and not self.patients:
            raise ValueError("with listed_only and no patients, nobody would be heard; list them under patients")
        if both := set(self.patients) & set(self.owned_elsewhere):
            raise ValueError(f"{min(both)} is under both patients and owned_elsewhere; remove one")
        return self
