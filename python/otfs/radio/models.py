"""What the drivers of common radios do not say about them."""

import math
from dataclasses import dataclass, field

# The samples that a HackRF moves at a time, in either direction.
HACKRF_TRANSFER = 131_072


@dataclass(frozen=True)
class Model:
    """A kind of radio. The default one is taken at its driver's word.

    Attributes:
        starting_gains: Values of --gain, to transmit and to receive, that should give a first
            packet through the manual's attenuator.
        lowest_rate_hz: No lower rate is chosen, although the driver offers it.
        usb_limit_hz: Above this rate samples are lost, although the driver offers it.
        held_samples: What the driver's buffers hold of a continuous stream that is sent.
        ports: To transmit and to receive: each antenna's name, by the frequency at which it
            takes over.
    """

    starting_gains: tuple[str | None, str | None] = (None, None)
    lowest_rate_hz: float = 0
    usb_limit_hz: float = math.inf
    held_samples: int = 0
    ports: tuple[dict[float, str], dict[float, str]] = field(default_factory=lambda: ({}, {}))

    def starting_gain(self, transmit: bool) -> str | None:
        return self.starting_gains[not transmit]

    def port(self, transmit: bool, frequency_hz: float) -> str | None:
        ports = self.ports[not transmit]
        return ports[max(hz for hz in ports if hz <= frequency_hz)] if ports else None


USRP = Model(("75%", "50%"))
# The maker advises against lower rates, where the filter lets aliases through. SoapyHackRF has
# 15 buffers, and libhackrf 4 more.
HACKRF = Model(("40", "48"), lowest_rate_hz=8e6, held_samples=19 * HACKRF_TRANSFER)
_LIME_GAINS = ("45", "30")
# Each port is matched to a band. The driver of a LimeSDR Mini picks the port by itself.
_LIMESDR_USB = Model(_LIME_GAINS, ports=({0: "BAND1", 2e9: "BAND2"}, {0: "LNAL", 1.5e9: "LNAH"}))
_BY_DRIVER = {
    "bladerf": Model(("50", "25")),
    "hackrf": HACKRF,
    "lime": Model(_LIME_GAINS),
    # Users get 4 to 7 MS/s through its USB 2.0 (analogdevicesinc/libiio#173).
    "plutosdr": Model(("72", "40"), usb_limit_hz=4e6),
    "rtlsdr": Model((None, "30"), usb_limit_hz=2.4e6),
    "uhd": USRP,
}


def soapy_model(driver: str, name: str) -> Model | None:
    return _LIMESDR_USB if "LimeSDR-USB" in name else _BY_DRIVER.get(driver)
