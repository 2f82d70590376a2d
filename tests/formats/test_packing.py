"""Corners of the devices' formats that neither the simulated devices nor the vendors' samples reach."""

from hypothesis import given
from hypothesis import strategies as st

from circadiand.drivers.ble.movesense import sbem
from circadiand.drivers.ble.polar import frames
from tests.drivers.emulators.movesense import described


def test_long_ids_and_lengths_in_a_log_are_escaped():
    data = b"SBEM0112" + described(300, "<PTH>Samples.A\n<FRM>uint8") + described(301, "<GRP>" + "300," * 9)
    data += b"\xff\x2d\x01\xff\x09\0\0\0" + bytes(range(9))
    assert list(sbem.Log(data).records()) == [{"A": list(range(9))}]


@given(st.integers(1, 32), st.data())
def test_deltas_of_any_width_decode_to_what_was_packed(width, data):
    steps = data.draw(st.lists(st.integers(-(2 ** (width - 1)), 2 ** (width - 1) - 1), min_size=1, max_size=20))
    packed = sum(step % 2**width << width * at for at, step in enumerate(steps))
    payload = bytes([0, 0, 0, 0, width, len(steps)]) + packed.to_bytes(-(-width * len(steps) // 8), "little")
    sums = [(sum(steps[:end]) + 2**31) % 2**32 - 2**31 for end in range(len(steps) + 1)]
    assert frames.deltas(payload, 1, 32).ravel().tolist() == sums
