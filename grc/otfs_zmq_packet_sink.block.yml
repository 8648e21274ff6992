id: otfs_zmq_packet_sink
label: OTFS ZMQ Packet Sink
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:*
- id: queue_limit
  label: Queue Limit (packets)
  dtype: int
  default: '8192'
  hide: part

inputs:
- id: in
  domain: message

asserts:
- ${ 1 <= queue_limit <= 2**20 }
- >-
  ${ '://' in address
  # Give an address such as tcp://127.0.0.1:5551 or ipc:///tmp/otfs. }

templates:
  imports: from gnuradio import otfs
  make: otfs.zmq_packet_sink(${address}, queue_limit=${queue_limit})

documentation: |
  A PUSH socket that gives each packet of an OTFS Receiver as two message parts: the payload, and \
  its measurements as JSON.

  Address: where to listen, as tcp://127.0.0.1:PORT or ipc://PATH. The port * takes a free one, \
  and logs it.

  Queue Limit: how many packets may wait for a reader. Later ones are dropped and counted.

file_format: 1
