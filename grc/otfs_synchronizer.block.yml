id: otfs_synchronizer
label: OTFS Synchronizer
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: suppress
  label: Suppress Interference
  dtype: bool
  default: 'True'
  hide: part
- id: live
  label: Live Source
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If It Is a Radio, 'Yes', 'No']
  hide: part
- id: antennas
  label: Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if antennas in (None, 1) else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link, antennas) }

outputs:
- label: frame
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- >-
  ${ antennas is None or antennas in range(otfs._grc.ports(link), 5)
  # Give 1 to 4 Antennas, and no fewer than the link has layers. }

templates:
  imports: from gnuradio import otfs
  make: otfs.synchronizer(${link}, suppress=${suppress}, live=${live}, antennas=${antennas})

documentation: |
  Finds the frames in a stream of samples, and gives them at the symbol rate without DC and \
  carrier offset. The tag "otfs_frame" holds each frame's sample and cfo_hz.

  Link: the ID of an OTFS Link block.

  Suppress Interference: notches narrowband signals out of each frame, and sets bursts to zero. \
  An OTFS Frame Receiver does more on its own, and is faster without this.

  Live Source: whether the source goes on when the flowgraph falls behind. This block and an \
  OTFS Frame Receiver then shed work, so that good frames still arrive.

  Antennas: 1 to 4 inputs, which must share a clock. None is as many as the link has layers. \
  Frames of several antennas need an OTFS Frame Receiver.

file_format: 1
