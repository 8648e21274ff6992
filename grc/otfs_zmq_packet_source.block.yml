id: otfs_zmq_packet_source
label: OTFS ZMQ Packet Source
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:*
- id: transmitter
  label: Transmitter ID
  dtype: string
  default: otfs_transmitter_0

outputs:
- id: out
  domain: message

asserts:
- >-
  ${ '://' in address
  # Give an address such as tcp://127.0.0.1:5551 or ipc:///tmp/otfs. }
- ${ not transmitter or transmitter.isidentifier() }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.zmq_packet_source(
        ${address},
    % if transmitter():
        backlog=lambda: getattr(self, ${transmitter}).counters()["queued"],
    % endif
    )

documentation: |
  A PULL socket that takes packets as plain bytes: one message part of 1 to 4,096 bytes each. \
  Other messages are counted and ignored.

  Address: where to listen, as tcp://127.0.0.1:PORT or ipc://PATH. The port * takes a free one, \
  and logs it.

  Transmitter ID: the OTFS Transmitter or Packet Encoder that this block feeds. View > Show All \
  Block IDs shows it. The socket is not read while that block is behind, so a fast sender waits \
  and loses nothing. Empty: never wait.

file_format: 1
