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
- id: modulation
  label: Modulation
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if modulation == 'default' else 'none' }
- id: code
  label: Code
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if code == 'default' else 'none' }
- id: code_rate
  label: Code Rate
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if code_rate == 'default' else 'none' }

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
- >-
  ${ modulation.lower() in ('default', 'bpsk', 'qpsk', '8psk', '16qam', '64qam', '256qam')
  # Type one of these, or the ID of a chooser of strings. }
- ${ code.lower() in ('default', 'conv', 'ldpc', 'turbo') }
- ${ code_rate.lower() in ('default', '1/4', '1/3', '1/2', '2/3', '3/4', '5/6') }

templates:
  imports: from gnuradio import otfs
  make: otfs.packet_encoder(${link}, queue_limit=${queue_limit}, modulation=${modulation}, code=${code}, code_rate=${code_rate})
  callbacks:
  - set_mcs(${modulation}, ${code}, ${code_rate})

documentation: |
  From PDUs of 1 to 4,096 bytes to the symbols of frames' data cells: header, CRC, scrambler, \
  code, interleaver and mapping.

  Link: the ID of an OTFS Link block.

  Queue Limit: how many packets may wait for their turn. Later ones are dropped and counted.

  Modulation, Code, Code Rate: "default" is the link's. Type a name, such as 16qam, turbo or 3/4, \
  or the ID of a QT GUI Chooser of strings, which then changes it while the flowgraph runs. A PDU's \
  keys tx_modulation, tx_code and tx_code_rate change it for that packet.

file_format: 1
