id: otfs_rate_adapter
label: OTFS Rate Adapter
flags: [python]

parameters:
- id: in_rate_hz
  label: Input Rate (Hz)
  dtype: real
  default: 10e6
- id: out_rate_hz
  label: Output Rate (Hz)
  dtype: real
  default: 8e6
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: part
- id: antennas
  label: Antennas
  dtype: raw
  default: '1'
  hide: ${ 'part' if antennas in (None, 1) else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(None, antennas) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(None, antennas) }

asserts:
- ${ in_rate_hz > 0 and out_rate_hz > 0 }
- ${ abs(offset_hz) <= max(in_rate_hz, out_rate_hz) / 2 }
- ${ max(in_rate_hz, out_rate_hz) <= 1000 * min(in_rate_hz, out_rate_hz) }
- ${ bandwidth_hz is None or bandwidth_hz >= 0 }
- ${ antennas in (1, 2, 3, 4) }

templates:
  imports: from gnuradio import otfs
  make: otfs.rate_adapter(${in_rate_hz}, ${out_rate_hz}, ${offset_hz}, bandwidth_hz=${bandwidth_hz}, antennas=${antennas})
  callbacks:
  - set_offset_hz(${offset_hz})

documentation: |
  Moves what lies at the offset to 0 Hz, and changes the sample rate by any ratio up to 1000. It \
  stands between a radio or a recording and the link. Tags stay on their instants.

  Offset: the shift is made at the higher rate. To transmit 3 MHz above the radio's frequency, \
  give -3e6.

  Bandwidth: the band that passes unchanged, such as otfs_link_0.bandwidth_hz. None is 0.8 of \
  the lower rate.

  Antennas: 1 to 4 streams, which stay aligned.

file_format: 1
