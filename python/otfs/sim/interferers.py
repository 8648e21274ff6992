"""The `interferers` setting of a trial."""

from collections.abc import Mapping
from typing import Any

from ..core import checks
from ..io.interferer import Interferer
from .settings import field_names, section, within

_EXAMPLE = "{wifi: {level_db: 10, burst_s: 100e-6, duty: 0.1}}"


def _interferer(entry: object) -> tuple[Interferer, dict[str, Any]]:
    fields = section(entry, [*field_names(Interferer), "sha256"])
    expected = fields.pop("sha256", None)
    if "level_db" not in fields:
        raise ValueError("there is no level_db: give one, or check this interferer's label")
    # Otherwise a mistyped label under sweep would quietly add white noise.
    if len(fields) == 1:
        raise ValueError(
            "there is only a level_db: check this interferer's label, "
            "or add 'bandwidth_hz: null' for steady white noise"
        )
    if not isinstance(fields.get("recording"), str | None):
        raise ValueError(f"recording is {checks.shown(fields['recording'])}: give a file's name")
    interferer = Interferer(**fields)
    completed = interferer._fields()
    if interferer._recorded is not None:
        # A recording is too large for the settings, which must still identify all that is run.
        signal, completed["sample_rate_hz"] = interferer._recorded
        completed["sha256"] = signal.sha256
        if expected not in (None, signal.sha256):
            raise ValueError(
                f"{fields['recording']} no longer holds the samples of its sha256: "
                "restore the file, or start again without that key"
            )
    return interferer, completed


def labelled_interferers(entries: object) -> tuple[list[Interferer], dict[str, Any]]:
    """The interferers and their completed settings, in the order of their labels.

    A label with null is left out, so that a curve can remove one.
    """
    if entries is None or str(entries).strip().lower() == "none":
        return [], {}
    if not isinstance(entries, Mapping) or "level_db" in map(str.lower, entries):
        raise ValueError(f"{checks.shown(entries)} has no labels: write it like {_EXAMPLE}")
    interferers, completed = [], {}
    # A worker gets its settings sorted, and each interferer's random numbers follow its place.
    for label in sorted(entries, key=str.lower):
        if entries[label] is not None:
            with within(label):
                interferer, completed[label] = _interferer(entries[label])
            interferers.append(interferer)
    return interferers, completed
