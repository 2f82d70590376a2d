"""A decline, from the hour in which any rule sees it until the patient is seen to recover.

Three rules can see one: `rhythm_decline`, `activity_decline` and `not_getting_up`. The first to do so opens it. Each
that sees it later adds an episode of its own kind, which `lifecycle` marks as part of the first, so that one decline
is one page. While it is open, two things page again: `worsened`, and `not_recovered` after each course.

All its episodes end together, and in only two ways: the patient recovers, or the care team asks for a new baseline.
A new logger, a late course, a pause or a reinstalled gateway leaves it open.
"""

from dataclasses import dataclass, field, replace

from circadiand.alerts import decline_words as words
from circadiand.alerts.blind_spots import can_judge
from circadiand.alerts.evidence import LIMITS, Evidence
from circadiand.alerts.kinds import DECLINES, NOT_GETTING_UP, NOT_RECOVERED, RHYTHM_DECLINE, WORSENED
from circadiand.alerts.policy import Plan, Policy, is_against_the_baseline
from circadiand.alerts.rule import Context, abandonment, ended, replacement
from circadiand.alerts.worsening import Worsening
from circadiand.records import Day, Episode, Finding, Hour
from circadiand.times import BEFORE_ALL_TIME, DAY

RECOVERED_FALL = 0.10  # about one SD of a 72-hour RI around the baseline's
_RI_HYSTERESIS, _DICHOTOMY_HYSTERESIS = 0.05, 0.5  # above a site's threshold, before recovery
_HOURS_WITHOUT_BASELINE = 48  # for which RI must be back, when there are no scores to confirm it
_FOLLOW_UP_WAIT = 2 * DAY  # from the first page to a `not_recovered`, which would otherwise only repeat it


@dataclass(slots=True)
class _Open:
    raised: int
    usual_ri: float | None  # kept for the case that the baseline is lost
    worsening: Worsening
    hours_back: int = 0  # for which RI has been near `usual_ri`
    chased_until: int = BEFORE_ALL_TIME  # the end of the last course that has had its `not_recovered`


@dataclass(slots=True)
class Decline:
    episodes: list[Episode] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)
    open: _Open | None = None
    dichotomy: float | None = None  # the last that was known
    recalled_until: int = BEFORE_ALL_TIME

    def update(self, hour: Hour, context: Context, *, travelling: bool) -> None:
        self._recall(context.plan, hour.end)
        limits = LIMITS[context.policy.sensitivity]
        self.evidence.add(hour, limits, travelling=travelling)
        # `rhythm_decline` says that RI has fallen. An RI that is unknown does not hold it back.
        ri_holds = hour.ri is not None and hour.baseline_ri is not None and hour.ri >= hour.baseline_ri
        for kind, evidence in self.evidence.by_kind(limits).items():
            if evidence > 1 and kind not in self._open_kinds and not (kind == RHYTHM_DECLINE and ri_holds):
                self._begin(kind, words.seen(kind, hour, self.evidence, context), hour)
        if self.open is None:
            return
        if self._has_recovered(self.open, hour, context):
            self._end(words.recovery(hour, self.open.raised, self._open_kinds, context))
        elif change := self.open.worsening.update(hour, in_bed=self.evidence.stillness > 1):
            self._follow_up(WORSENED, words.worsened(hour, change, context))

    def at_noon(self, day: Day, hour: Hour, context: Context) -> None:
        """`hour` is the day's last. A site's thresholds are on the day's published figures, which a nurse can check."""
        policy, dichotomy = context.policy, day.measures.get("dichotomy")
        hour = replace(hour, ri=day.ri)
        if isinstance(dichotomy, float):
            self.dichotomy = dichotomy
        if RHYTHM_DECLINE not in self._open_kinds:
            if day.ri is not None and day.ri < (policy.ri_threshold or 0):
                self._begin(RHYTHM_DECLINE, words.below_ri_threshold(hour, context), hour)
            elif isinstance(dichotomy, float) and dichotomy < (policy.dichotomy_threshold or 0):
                self._begin(RHYTHM_DECLINE, words.below_dichotomy_threshold(hour, dichotomy, context), hour)
        if self.open and day.end >= self.open.raised + _FOLLOW_UP_WAIT:
            self._chase_courses(self.open, hour, context)

    def restart(self, time: int, why: str, plan: Plan, asked_at: int | None) -> None:
        """The baseline starts anew. `asked_at` is when the care team asked for that, if they did."""
        self.evidence = Evidence()
        if asked_at is not None:
            self._recall(plan, asked_at)
            self._end(abandonment(time, why))

    def yet_to_recall(self, plan: Plan) -> list[Episode]:
        return [known.fact for known in plan.declines if known.fact and known.raised > self.recalled_until]

    @property
    def holds_back_the_baseline(self) -> bool:
        return any(episode.ending is None and is_against_the_baseline(episode) for episode in self.episodes)

    @property
    def _open_kinds(self) -> set[str]:
        return {episode.kind for episode in self.episodes if episode.ending is None} if self.open else set()

    def _recall(self, plan: Plan, until: int) -> None:
        """Opens and ends what the care team was told of, at the times at which they were told."""
        for fact in filter(None, (known.fact for known in plan.declines)):
            kind, onset, ending = fact.kind, fact.onset, fact.ending
            if ending and self.recalled_until < ending.time <= until and self.open and self.open.raised <= ending.time:
                self._end(ending)
            elif not ending and self.recalled_until < onset.time <= until and kind not in self._open_kinds:
                usual_ri, ri, share = (words.number_in(onset, key) for key in ("baseline_ri", "ri", "activity_share"))
                self.open = self.open or _Open(
                    onset.time, usual_ri, Worsening(onset.time, ri, share, kind == NOT_GETTING_UP)
                )
                self.episodes.append(fact)
        self.recalled_until = max(self.recalled_until, until)

    def _begin(self, kind: str, onset: Finding, hour: Hour) -> None:
        worsening = Worsening(hour.end, hour.ri, hour.activity_share, was_urgent=kind == NOT_GETTING_UP)
        self.open = self.open or _Open(hour.end, hour.baseline_ri, worsening)
        self.episodes.append(Episode(kind, onset))

    def _follow_up(self, kind: str, onset: Finding) -> None:
        if kind == WORSENED and self.open:
            step = sum(episode.kind == kind and episode.onset.time >= self.open.raised for episode in self.episodes)
            onset = replace(onset, details=onset.details | {"step": step + 1})
        self.episodes = ended(self.episodes, replacement(onset.time), kind)
        self.episodes.append(Episode(kind, onset))

    def _end(self, ending: Finding) -> None:
        self.episodes = ended(self.episodes, ending)
        self.open = None
        self.evidence.forget_totals()

    def _has_recovered(self, decline: _Open, hour: Hour, context: Context) -> bool:
        policy, kinds = context.policy, self._open_kinds & set(DECLINES)
        usual_ri = decline.usual_ri if hour.baseline_ri is None else hour.baseline_ri
        ri_is_back = hour.ri is not None and (usual_ri is None or usual_ri - hour.ri <= RECOVERED_FALL)
        decline.hours_back = decline.hours_back + 1 if ri_is_back else 0
        if self._is_near_a_threshold(hour, policy):
            return False
        if hour.baseline_ri is None:
            # RI means the same on any logger and the amount of activity does not, so only RI can show a recovery.
            has_yardstick = usual_ri is not None or policy.ri_threshold or policy.dichotomy_threshold
            return kinds == {RHYTHM_DECLINE} and bool(has_yardstick) and decline.hours_back >= _HOURS_WITHOUT_BASELINE
        usual = can_judge(RHYTHM_DECLINE, hour) and self.evidence.is_usual and hour.end >= decline.raised + DAY
        return usual and (ri_is_back or RHYTHM_DECLINE not in kinds)

    def _is_near_a_threshold(self, hour: Hour, policy: Policy) -> bool:
        if policy.ri_threshold is not None and (hour.ri or 0) < policy.ri_threshold + _RI_HYSTERESIS:
            return True
        if policy.dichotomy_threshold is None or self.dichotomy is None:
            return False
        return self.dichotomy < min(policy.dichotomy_threshold + _DICHOTOMY_HYSTERESIS, 100)

    def _chase_courses(self, decline: _Open, hour: Hour, context: Context) -> None:
        """A decline belongs to the last course that began before it, and to every course that it runs into."""
        wait, courses = context.policy.recovery_days * DAY, context.plan.courses
        first = max((course.start for course in courses if course.start <= decline.raised), default=BEFORE_ALL_TIME)
        due = [
            course
            for course in courses
            if course.start >= first and decline.chased_until < course.end and decline.raised <= course.end + wait
        ]
        if overdue := [course for course in due if course.end + wait <= hour.end]:
            course = max(overdue, key=lambda course: course.end)
            decline.chased_until = course.end
            self._follow_up(NOT_RECOVERED, words.not_recovered(hour, course, context))
