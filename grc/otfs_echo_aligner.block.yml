id: otfs_echo_aligner
label: OTFS Echo Aligner
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: max_rate_hz
  label: Packets a Second
  dtype: real
  default: float('inf')

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: sent
  domain: stream
  dtype: complex
- label: echo
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, otfs.Link) }
- ${ max_rate_hz >= 1e-3 }

templates:
  imports: from gnuradio import otfs
  make: otfs.echo_aligner(${link}, max_rate_hz=${max_rate_hz})

documentation: |
  Finds each burst in the received samples, rebuilds what was sent from its packet, and gives the
  two frames side by side, with the direct path at zero range and zero speed. The direct path must
  be the strongest, and must carry the packet.

  Link: the transmitter's, with its modulation and code.

  Packets a Second: the most to pair, by the wall clock. The others are skipped, so that the radar
  does not hold up a radio. float("inf") pairs all.

file_format: 1
