id: otfs_stream_packer
label: OTFS Stream Packer
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '0.02'

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- id: out
  domain: message

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ 0 <= timeout_s <= 3600 }

templates:
  imports: from gnuradio import otfs
  make: otfs.stream_packer(${link}, timeout_s=${timeout_s})

documentation: |
  From a stream of bytes to PDUs for an OTFS Transmitter. It takes the bytes only as fast as the \
  transmitter sends them, so none is dropped. An OTFS Stream Unpacker gives them back.

  Link: the ID of an OTFS Link block.

  Timeout: how long bytes wait for more to fill their frame. The last ones leave when the stream \
  ends.

file_format: 1
