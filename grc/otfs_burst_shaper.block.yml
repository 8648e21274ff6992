id: otfs_burst_shaper
label: OTFS Burst Shaper
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: mode
  label: Mode
  dtype: enum
  default: burst
  options: [burst, continuous]
  option_labels: [Tagged bursts, Continuous]
- id: lead_in
  label: Lead-in (samples)
  dtype: int
  default: '131072'
  hide: ${ 'part' if mode == 'continuous' else 'all' }
- id: drain
  label: Drain (samples)
  dtype: int
  default: '2621440'
  hide: ${ 'part' if mode == 'continuous' else 'all' }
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
  multiplicity: ${ otfs._grc.ports(link) }

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ gap >= 0 }
- ${ lead_in >= 0 and drain >= 0 }

templates:
  imports: from gnuradio import otfs
  make: otfs.burst_shaper(${link}, gap=${gap}, mode='${mode}', lead_in=${lead_in}, drain=${drain})

documentation: |
  From frames at the symbol rate to bursts at the link's sample rate, with a preamble and \
  root-raised-cosine pulses.

  Link: the ID of an OTFS Link block. There is an output for each of its layers.

  Mode: tagged bursts suit a USRP. A continuous stream has zeros in every pause, as a HackRF \
  needs; a radio or a throttle must follow it.

  Lead-in, Drain: zeros at the start and at the end of a continuous stream. The drain follows \
  when the source of PDUs ends. Unlike the OTFS Transmitter, this block skips it when the window \
  is closed, and a HackRF then drops the last 2.6 million samples.

  Gap: zeros after each burst. The tag "packet_len" covers the burst without them.

file_format: 1
