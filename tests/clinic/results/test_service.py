from circadiand.clinic.results.schema import FILE_NAME
from circadiand.clinic.results.service import Inbox, ResultsService
from circadiand.config.clinic import ClinicSettings
from circadiand.supervision import Health, supervise
from tests.support.home import running
from tests.support.results import raw_batch


async def test_a_flood_from_one_gateway_takes_one_turn_like_any_other():
    inbox = Inbox()
    for number in range(1000):
        inbox.offer("flood", b"%d" % number)
    inbox.offer("no patient", b"")
    inbox.offer("p017", b"one")
    assert [await inbox.take() for _ in range(3)] == [("flood", b"0"), ("p017", b"one"), ("flood", b"999")]


async def test_a_damaged_store_is_set_aside_and_the_history_is_asked_for(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(b"not a database" * 100)
    settings = ClinicSettings(state_dir=tmp_path, mqtt={"host": "127.0.0.1"}, notify=["json://127.0.0.1"])
    service = ResultsService(settings, health := Health(lambda: None), [])

    class Supervised:
        async def run(self):
            await supervise("results", service.run, health)

    service.inbox.offer("p017", raw_batch(after="b0"))
    async with running(Supervised()):
        receipt = await service.receipts.get()
    assert (receipt.id, receipt.holds, receipt.refusal, health.problems) == ("b1", None, None, {})
    assert (tmp_path / f"damaged-1-{FILE_NAME}").read_bytes().startswith(b"not a database")
