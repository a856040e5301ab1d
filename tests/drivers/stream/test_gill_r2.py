import math

import numpy as np
import pytest

from drivers.base import InstrumentError
from tests.drivers.wire import Line, decode, driver, now, r2, run


def test_the_frame_of_the_specification():
    frame = bytes.fromhex("81 81 00 07 00 7B FF D3 00 06 42 68 04 E9 09 C4 82 82")
    ((u, v, *rest),) = decode("gill_r2", frame, analog_inputs=2, crosswind_correction=False).values
    assert math.hypot(u, v) == pytest.approx(math.hypot(1.23, 0.45))
    assert rest == pytest.approx([0.06, 340**2 / 403, 1.257, 2.5])


@pytest.mark.parametrize(("sample", "towards_deg"), [((500, 0, 0, 17000), 150), ((0, 500, 0, 17000), 240)])
def test_the_left_handed_axes_become_north_and_west(sample, towards_deg):
    north, west = decode("gill_r2", r2(0, sample)).values[0, :2]
    assert math.degrees(math.atan2(-west, north)) % 360 == pytest.approx(towards_deg)


@pytest.mark.parametrize(
    ("wind", "across"), [((1000, 0, -1000), 0), ((0, 1000, 0), 100), ((1000, 0, 1000), 200)]
)
def test_only_wind_across_the_first_path_corrects_the_temperature(wind, across):
    assert decode("gill_r2", r2(0, (*wind, 17000))).values[0, 3] == pytest.approx((340**2 + across) / 403)


def test_error_values_are_missing_and_spare_the_inputs():
    values = decode("gill_r2", r2(0, [-10000] * 4, [-250]), analog_inputs=1).values
    assert np.isnan(values[:, :4]).all()
    assert values[:, 4].tolist() == [-0.25] * 20


@pytest.mark.parametrize(
    ("first", "second", "step"),
    [
        (5, 6, 1),
        (5, 8, 41),
        (9999, 0, 1),
        (9999, 10000, 1),
        (10000, 0, 1),
        (9998, 1, 0),
        (700, 0, 0),
        (5, 5, 0),
    ],
)
def test_steps_follow_the_record_number(first, second, step):
    samples = decode("gill_r2", r2(first) + r2(second))
    assert samples.step.tolist() == [0, *[1] * 19, step, *[1] * 19]
    assert samples.frame_size.tolist() == [20, 20]
    assert samples.frame_end.tolist() == [166, 332]


def test_blocks_and_single_samples_may_follow_each_other():
    samples = decode(
        "gill_r2", r2(1, (0, 0, 1, 17000), samples=1) + r2(2) + r2(3, (0, 0, 2, 17000), samples=1)
    )
    assert samples.values[:, 2].tolist() == pytest.approx([0.01, *[0.06] * 20, 0.02])


@pytest.mark.parametrize("samples", [1, 20])
@pytest.mark.parametrize("sent", range(6))
def test_another_number_of_inputs_is_never_misread(sent, samples):
    data = b"".join(r2(n, inputs=[1000] * sent, samples=samples) for n in range(60))
    for configured in set(range(6)) - {sent}:
        subject = driver("gill_r2", analog_inputs=configured)
        assert len(subject.decoder().feed(data).step) == 0
        assert f"sends {sent} analogue inputs" in subject.diagnose(data)


def test_transit_counts_are_not_taken_for_wind_with_two_inputs():
    assert len(decode("gill_r2", r2(0, [12900] * 6), analog_inputs=2).step) == 0


def test_a_frame_with_an_impossible_word_is_dropped():
    decoder = driver("gill_r2").decoder()
    samples = decoder.feed(r2(0) + r2(1, (9000, 0, 0, 17000)) + r2(2))
    assert (len(samples.step), samples.step[20]) == (40, 21)
    assert (decoder.bad_frames, decoder.dropped_bytes) == (1, 166)


@pytest.mark.parametrize("before", [b"", r2(0)[50:], r2(0, samples=1), b"\x81"])
@pytest.mark.parametrize("after", [b"", r2(4)[:50], r2(4, samples=1)])
def test_a_row_of_blocks_is_read_whatever_surrounds_it(before, after):
    blocks = b"".join(r2(n, (0, 0, n, 17000)) for n in (1, 2, 3))
    samples = decode("gill_r2", before + blocks + after)
    lead, trail = ([1] * (len(part) == 14) for part in (before, after))
    assert samples.frame_size.tolist() == [*lead, 20, 20, 20, *trail]
    assert samples.frame_start[len(lead)] == len(before)
    assert samples.values[len(lead) :][:60, 2] == pytest.approx(np.repeat([0.01, 0.02, 0.03], 20))


class Sonic(Line):
    """Half duplex, deaf for 8 ms after a block, and unintelligible at another baud rate."""

    def __init__(self, own_baudrate, inputs=0, prompted=False):
        super().__init__(self._block, self._obey, period_s=0.96)
        self.own_baudrate, self.inputs, self.prompted, self.spoke_at = own_baudrate, inputs, prompted, -1

    def _block(self):
        if self.prompted or self.rts:
            return b""
        self.spoke_at = now()
        return (
            r2(1, inputs=[5] * self.inputs)
            if self.baudrate == self.own_baudrate
            else b"\x00\xf8\x82\x82" * 40
        )

    def _obey(self, command):
        if self.rts and self.baudrate == self.own_baudrate and now() - self.spoke_at >= 0.008:
            self.own_baudrate = {b"LL": 4800, b"MM": 9600, b"FF": 19200}.get(command, self.own_baudrate)
            self.inputs = {b"00": 0, b"88": 4}.get(command, self.inputs)
            self.prompted &= command != b"UU"


def test_a_sonic_that_sends_valid_frames_is_only_read():
    sonic = Sonic(9600, inputs=4)
    run(driver("gill_r2", analog_inputs=4).start(sonic))
    assert sonic.sent == []


@pytest.mark.parametrize("prompted", [False, True])
@pytest.mark.parametrize("baudrate", [4800, 9600, 19200])
def test_it_is_recovered_from_any_state(baudrate, prompted):
    sonic = Sonic(baudrate, prompted=prompted)
    run(driver("gill_r2", analog_inputs=4).start(sonic))
    assert (sonic.own_baudrate, sonic.baudrate, sonic.inputs, sonic.rts) == (9600, 9600, 4, False)


def test_silence_is_reported_and_leaves_the_port_listening():
    line = Line()
    with pytest.raises(InstrumentError, match="nothing arrives"):
        run(driver("gill_r2").start(line))
    assert (line.baudrate, line.rts) == (9600, False)


def test_a_sonic_that_does_not_hear_is_reported():
    with pytest.raises(InstrumentError, match="sends 0 analogue inputs, not 4"):
        run(driver("gill_r2", analog_inputs=4).start(Line(lambda: r2(1), period_s=0.96)))
