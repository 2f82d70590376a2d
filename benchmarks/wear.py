"""Non-wear on real recordings: against a logger's own off-wrist state, in sleep, on a table, and in other units.

Without the recordings it checks the units alone, on a simulated patient. Accuracy on simulated wear would only measure
the simulation.
"""

from circadiand.records import Reading
from tests.support import wear
from tests.support.recordings import DATA, SETTING, read, real, simulated


def accuracy() -> None:
    for name in wear.ACTTRUST_LOGS:
        sensitivity, specificity = wear.against_acttrust(name)
        print(f"{name}: sensitivity {sensitivity:.3f}, specificity {specificity:.4f}")

    for with_case, source in ((False, "movement alone"), (True, "movement and real case temperature")):
        removals, found, specificity = wear.acttrust_short_removals(with_case=with_case)
        lost = wear.acttrust_sleep_lost(with_case=with_case)
        print(
            f"ActTrust by {source}: {found:.1%} of {removals} removals of 30 to 150 minutes found, "
            f"specificity {specificity:.4f}, {lost:.1%} of diary sleep not worn"
        )

    print(f"psg, simulated case at a steady 25 °C: {wear.psg_sleep_lost(lambda _: 25):.1%} of sleep not worn")
    swinging = wear.psg_sleep_lost(lambda second: 33 - 4 * (second // 3600 % 2))
    print(f"psg, simulated case at 33 and 29 °C by turns of an hour: {swinging:.1%} of sleep not worn")
    print(f"table.cwa: {wear.not_worn(wear.table()).mean():.1%} not worn")
    for worn, room in ((30, 22), (25, 20), (33, 29)):
        shares = ", ".join(f"{wear.psg_removal_found(n, worn, room):.0%} of {n} minutes" for n in (30, 60, 100, 145))
        print(f"psg, simulated removal with the case going from {worn} to {room} °C: found {shares}")


def units(source: str, recordings: list[list[Reading]]) -> None:
    people = [(readings, wear.not_worn(readings)) for readings in recordings]
    for unit, convert in {
        "thousandths": lambda count: count / 1000,
        "a gain of 1.6": lambda count: count * 1.6,
        "a gain of 1.6, rounded": lambda count: round(count * 1.6),
        "tens, rounded": lambda count: round(count / 10),
    }.items():
        print(f"{source} in {unit}: {wear.changed_by(convert, people):.3%} of labels change")


def simulated_with_removals() -> list[Reading]:
    """Counts alone, as in simula. The logger lies still from each noon, for 20 minutes longer every day."""
    return [
        reading._replace(temperature=None, activity=0 if at % 1440 < 20 * (at // 1440) else reading.activity)
        for at, reading in enumerate(simulated())
    ]


if DATA.is_dir():
    accuracy()
    units("simula", [read(path) for path in sorted(real("simula").glob("*_*.csv"))])
else:
    print(f"Simulated data, so units only. Accuracy needs the public recordings: set {SETTING}.")
    patient = simulated_with_removals()
    print(f"simulated patient with removals: {wear.not_worn(patient).mean():.1%} not worn")
    units("simulated patient", [patient])
