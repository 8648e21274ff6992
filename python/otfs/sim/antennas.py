"""The settings `tx_antennas`, `rx_antennas` and `correlation` of a trial."""

from typing import Any

from .. import _native
from ..channel.antennas import Antennas
from ..core import checks
from .channels import ChannelSetting

ANTENNA_DEFAULTS = dict.fromkeys(["tx_antennas", "rx_antennas", "correlation"])


def antennas_of(settings: dict[str, Any], channel: ChannelSetting, layers: int = 1) -> Antennas:
    """Completes those that are given, and removes the rest: older results have none.

    Each transmit antenna sends a layer of its own.
    """
    given = {
        key: value for key in ANTENNA_DEFAULTS if (value := settings.pop(key, None)) is not None
    }
    tx = checks.whole("tx_antennas", given.get("tx_antennas", layers), 1, _native.MAX_LAYERS)
    antennas = Antennas(tx, given.get("rx_antennas", tx), given.get("correlation", "low"))
    if antennas.rx < tx:
        raise ValueError(
            f"rx_antennas is {antennas.rx}, and {tx} layers are sent: "
            f"use {tx} or more, or one layer"
        )
    antennas.check_channel(channel.fades)
    complete = dict(zip(ANTENNA_DEFAULTS, antennas._fields().values(), strict=True))
    settings |= {key: complete[key] for key in given}
    return antennas
