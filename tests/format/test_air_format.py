import subprocess

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.filter import firdes
from support.programs import built_program


@pytest.mark.unsanitized
def test_a_cpp_program_cannot_put_the_pilot_in_another_row():
    burst = np.frombuffer(subprocess.check_output([built_program("send_burst")]), np.complex64)
    np.testing.assert_array_equal(burst, otfs.transmit(otfs.Link(), [b"row"]))


# With 0.25, 0.5 and 1, some samples fall where the pulse's formula is 0 / 0.
@pytest.mark.parametrize("rolloff", [0.1, 0.2, 0.25, 0.35, 0.5, 1])
@pytest.mark.parametrize("samples_per_symbol", [2, 5, 32])
def test_the_pulse_is_gnu_radios_rrc(rolloff, samples_per_symbol):
    link = otfs.Link(rolloff=rolloff, samples_per_symbol=samples_per_symbol)
    impulse = np.zeros((2, link.frame.length))
    impulse[1, 1000] = 1
    silent, burst = otfs.shape_bursts(link, impulse)
    pulse = (burst - silent).real
    half, peak = 10 * samples_per_symbol, pulse.argmax()
    expected = np.array(firdes.root_raised_cosine(1, samples_per_symbol, 1, rolloff, 2 * half + 1))
    expected *= link.level * np.sqrt(samples_per_symbol) / np.linalg.norm(expected)
    np.testing.assert_allclose(pulse[peak - half : peak + half + 1], expected, atol=1e-6)
