id: otfs_zmq_sample_sink
label: OTFS ZMQ Sample Sink
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:*

inputs:
- label: in
  domain: stream
  dtype: complex

asserts:
- >-
  ${ '://' in address
  # Give an address such as tcp://127.0.0.1:5551 or ipc:///tmp/otfs. }

templates:
  imports: from gnuradio import otfs
  make: otfs.zmq_sample_sink(${address})

documentation: |
  The stock ZMQ PUSH Sink without tags, with a short queue and an error that names a taken \
  address. Read it with an OTFS ZMQ Sample Source.

  Address: where to listen, as tcp://127.0.0.1:PORT or ipc://PATH. The port * takes a free one, \
  and logs it.

file_format: 1
