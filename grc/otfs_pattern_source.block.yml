id: otfs_pattern_source
label: OTFS Pattern Source
flags: [python]

parameters:
- id: links
  label: Links
  dtype: raw
  default: '[otfs_link_0]'
  hide: ${ 'part' if links else 'none' }
- id: frames
  label: Frames of Each
  dtype: int
  default: '0'
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
  hide: part
- id: lead_in
  label: Lead-in (samples)
  dtype: int
  default: '0'
  hide: part
- id: drain
  label: Drain (samples)
  dtype: int
  default: '0'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(links) }
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs._grc.links(links) }

asserts:
- >-
  ${ otfs._grc.links(links)
  # Give a list of the IDs of OTFS Link blocks, or of presets' names. }
- ${ 0 <= frames < 2**25 }
- ${ 0 <= gap < 2**31 }
- ${ 0 <= lead_in < 2**31 }
- ${ 0 <= drain < 2**31 }

templates:
  imports: from gnuradio import otfs
  make: otfs.pattern_source(${links}, ${frames}, gap=${gap}, lead_in=${lead_in}, drain=${drain})

documentation: |
  The known pattern of a measurement: one frame of each link in turn, as a stream without pauses. \
  An OTFS Link Meter or "otfs measure receive" counts what arrives.

  The stream has no length tags. Before a radio, use the Radio Adapter's direction for a \
  continuous stream.

  Links: a list of 1 to 8 links with one sample rate: IDs of OTFS Link blocks, or presets' names \
  in quotes.

  Frames of Each: after so many the stream ends. With 0 it never does.

  Gap: zeros after each frame.

  Lead-in, Drain: zeros before the first frame and after the last. A HackRF needs 131072 and \
  2621440 to send them all.

file_format: 1
