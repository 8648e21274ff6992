"""The GNU Radio blocks."""

from .hierarchical import receiver, transmitter
from .radio_adapter import radio_adapter
from .rate_adapter import rate_adapter
from .stages import (
    burst_shaper,
    channel_emulator,
    channel_estimator,
    demodulator,
    detector,
    fec_decoder,
    fec_encoder,
    frame_receiver,
    modulator,
    packet_decoder,
    packet_encoder,
    pilot_inserter,
    synchronizer,
)
from .zeromq import zmq_packet_sink, zmq_packet_source, zmq_sample_sink, zmq_sample_source

__all__ = [
    "burst_shaper",
    "channel_emulator",
    "channel_estimator",
    "demodulator",
    "detector",
    "fec_decoder",
    "fec_encoder",
    "frame_receiver",
    "modulator",
    "packet_decoder",
    "packet_encoder",
    "pilot_inserter",
    "radio_adapter",
    "rate_adapter",
    "receiver",
    "synchronizer",
    "transmitter",
    "zmq_packet_sink",
    "zmq_packet_source",
    "zmq_sample_sink",
    "zmq_sample_source",
]
