"""Runs a compiled radar flowgraph until it has 6 maps and packets, and prints them as JSON.

Its arguments are the script, the script's parameters as JSON, and the transmit gain to set.
"""

import json
import sys
from pathlib import Path

import pmt
from gnuradio import blocks
from PyQt5 import QtWidgets

from . import graphs, grc

COUNT = 6


def observe(script, parameters, tx_gain=None):
    top = grc.import_flowgraph(script)(**parameters)
    if tx_gain is not None:
        top.set_tx_gain(tx_gain)
    reports, packets = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(top.detector, "targets", reports, "store")
    top.msg_connect(top.receiver, "out", packets, "store")
    with graphs.running(top):
        graphs.wait_until(lambda: min(reports.num_messages(), packets.num_messages()) >= COUNT)
    top.radar_view.refresh()
    found = [pmt.to_python(reports.get_message(index)) for index in range(COUNT)]
    return {
        "targets": [sorted(zip(one["range_m"], one["speed_m_s"], strict=True)) for one in found],
        "texts": [payload.decode() for payload in grc.stored_payloads(packets)[:COUNT]],
        "marked": sorted(zip(*top.radar_view.markers.getData(), strict=True)),
    }


if __name__ == "__main__":
    application = QtWidgets.QApplication([])
    print("\nseen", json.dumps(observe(Path(sys.argv[1]), *map(json.loads, sys.argv[2:]))))
