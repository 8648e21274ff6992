id: otfs_udp_sink
label: OTFS UDP Sink
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1:5001

inputs:
- id: in
  domain: message

templates:
  imports: from gnuradio import otfs
  make: otfs.udp_sink(${address})

documentation: |
  From an OTFS Receiver's PDUs to a UDP socket: the datagrams of an OTFS UDP Source or of otfs tx \
  --udp. Each is whole or left out, and they keep their order. Repair packets are used if they \
  come.

  Address: where to send them, as HOST:PORT. A port alone is on 127.0.0.1.

file_format: 1
