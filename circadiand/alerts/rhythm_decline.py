"""`rhythm_decline`: the 72-hour Rhythm Index has fallen well below the patient's baseline.

A 72-hour RI wanders by more than 0.1 in ordinary life, so it takes about twice that to raise,
and recovery must last. A day whose RI is unknown neither raises nor resolves.
"""

from dataclasses import dataclass, field, replace

from circadiand.records import Day, Episode, Finding, Scalar

KIND = "rhythm_decline"
RAISING_FALL = 0.20
RECOVERED_FALL = 0.10  # or less, on two days running


@dataclass(slots=True)
class RhythmDecline:
    episodes: list[Episode] = field(default_factory=list)
    previous_fall: float | None = None

    def update(self, day: Day) -> None:
        ongoing = bool(self.episodes) and self.episodes[-1].ending is None
        previous, self.previous_fall = self.previous_fall, None
        if day.baseline_restart and ongoing:
            summary = f"Closed without recovery being seen. {day.baseline_restart}"
            self._end(Finding(day.known_at, summary, {"reason": "baseline_restarted"}))
        if not day.after_baseline or day.ri is None or day.baseline_ri is None:
            return
        self.previous_fall = fall = day.baseline_ri - day.ri
        details: dict[str, Scalar] = {
            "date": day.date.isoformat(),
            "ri": round(day.ri, 4),
            "baseline_ri": round(day.baseline_ri, 4),
        }
        figures = f"Rhythm Index {day.ri:.2f} over the last 72 hours, against a baseline of {day.baseline_ri:.2f}."
        if ongoing:
            if previous is not None and max(fall, previous) <= RECOVERED_FALL:
                summary = f"The rest-activity rhythm is back near its usual level. {figures}"
                self._end(Finding(day.known_at, summary, details | {"reason": "recovered"}))
        elif fall >= RAISING_FALL:
            summary = f"The rest-activity rhythm has weakened. {figures}"
            self.episodes.append(Episode(KIND, Finding(day.known_at, summary, details)))

    def _end(self, finding: Finding) -> None:
        self.episodes[-1] = replace(self.episodes[-1], ending=finding)
