id: otfs_packet_encoder
label: OTFS Packet Encoder
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: queue_limit
  label: Queue Limit (packets)
  dtype: int
  default: '8192'
  hide: part

inputs:
- id: in
  domain: message

outputs:
- label: cells
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ 1 <= queue_limit <= 2**20 }

templates:
  imports: from gnuradio import otfs
  make: otfs.packet_encoder(${link}, queue_limit=${queue_limit})

documentation: |
  From PDUs of 1 to 4,096 bytes to the symbols of frames' data cells: header, CRC, scrambler, \
  code, interleaver and mapping.

  Link: the ID of an OTFS Link block.

  Queue Limit: how many packets may wait for their turn. Later ones are dropped and counted.

file_format: 1
