import subprocess

import numpy as np
import pytest
from scipy.special import erfc
from support.programs import built_program


@pytest.mark.unsanitized
def test_a_transform_is_all_that_a_new_waveform_needs():
    output = subprocess.check_output([built_program("new_waveform")], text=True)
    (lmmse, claim), (cross_domain, _), (from_pilots, _), (refined, _) = np.loadtxt(
        output.splitlines()
    )
    assert claim == pytest.approx(1, abs=0.1)
    # QPSK's symbol error rate in white noise at the same 10 dB is the matched-filter bound.
    assert 0.7 * erfc(np.sqrt(5)) < cross_domain < 0.5 * lmmse
    assert refined < min(0.5 * from_pilots, 2 * cross_domain)
