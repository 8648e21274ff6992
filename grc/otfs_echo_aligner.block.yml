id: otfs_echo_aligner
label: OTFS Echo Aligner
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: max_rate_hz
  label: Packets a Second
  dtype: real
  default: float("inf")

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
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ max_rate_hz >= 1e-3 }

templates:
  imports: from gnuradio import otfs
  make: otfs.echo_aligner(${link}, max_rate_hz=${max_rate_hz})

documentation: |
  Finds each burst in the received samples, rebuilds what was sent from its packet, and gives the \
  two frames side by side, with the direct path at zero range and zero speed. The direct path \
  must be the strongest, and must carry the packet.

  Link: the transmitter's, with its modulation and code.

  Packets a Second: the most to pair, by the wall clock. float("inf") pairs all. After a radio, \
  give about 20: the others are then skipped, so that the radar does not hold it up.

file_format: 1
