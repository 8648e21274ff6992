id: otfs_synchronizer
label: OTFS Synchronizer
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: frame
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }

templates:
  imports: from gnuradio import otfs
  make: otfs.synchronizer(${link})

documentation: |
  Finds the frames in a stream of samples, and gives them at the symbol rate without DC and \
  carrier offset. The tag "otfs_frame" holds each frame's sample and cfo_hz.

  Link: the ID of an OTFS Link block.

file_format: 1
