id: otfs_datagram_unpacker
label: OTFS Datagram Unpacker
flags: [python]

inputs:
- id: in
  domain: message

outputs:
- id: out
  domain: message

templates:
  imports: from gnuradio import otfs
  make: otfs.datagram_unpacker()

documentation: |
  From an OTFS Receiver's PDUs to the datagrams of an OTFS Datagram Packer or an OTFS UDP Source, \
  as PDUs. Each is whole or left out, and they keep their order. Repair packets are used if they \
  come.

file_format: 1
