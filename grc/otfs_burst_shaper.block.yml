id: otfs_burst_shaper
label: OTFS Burst Shaper
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'

inputs:
- label: frame
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, otfs.Link) }
- ${ gap >= 0 }

templates:
  imports: from gnuradio import otfs
  make: otfs.burst_shaper(${link}, gap=${gap})

documentation: |
  From frames at the symbol rate to bursts at the link's sample rate, with a preamble and
  root-raised-cosine pulses.

  Link: the ID of an OTFS Link block.

  Gap: zeros after each burst. The tag "packet_len" covers the burst without them.

file_format: 1
