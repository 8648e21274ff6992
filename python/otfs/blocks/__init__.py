"""The GNU Radio blocks."""

from ..installation.preflight import require_gnuradio

require_gnuradio()

from .antenna_array import (
    angle_estimator,
    array_channel,
    beam_precoder,
    spatial_despreader,
    spatial_spreader,
)
from .echo import echo_aligner, radar_scene
from .hierarchical import receiver, transmitter
from .measuring import link_meter, pattern_source
from .radar import range_doppler, target_detector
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
from .transport import (
    datagram_packer,
    datagram_unpacker,
    stream_packer,
    stream_unpacker,
    udp_sink,
    udp_source,
)
from .zmq_packets import zmq_packet_sink, zmq_packet_source
from .zmq_samples import zmq_sample_sink, zmq_sample_source

__all__ = [
    "angle_estimator",
    "array_channel",
    "beam_precoder",
    "burst_shaper",
    "channel_emulator",
    "channel_estimator",
    "datagram_packer",
    "datagram_unpacker",
    "demodulator",
    "detector",
    "echo_aligner",
    "fec_decoder",
    "fec_encoder",
    "frame_receiver",
    "link_meter",
    "modulator",
    "packet_decoder",
    "packet_encoder",
    "pattern_source",
    "pilot_inserter",
    "radar_scene",
    "radio_adapter",
    "range_doppler",
    "rate_adapter",
    "receiver",
    "spatial_despreader",
    "spatial_spreader",
    "stream_packer",
    "stream_unpacker",
    "synchronizer",
    "target_detector",
    "transmitter",
    "udp_sink",
    "udp_source",
    "zmq_packet_sink",
    "zmq_packet_source",
    "zmq_sample_sink",
    "zmq_sample_source",
]
