id: otfs_zmq_sample_source
label: OTFS ZMQ Sample Source
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: inproc://unconnected

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ '://' in address
  # Give an address such as tcp://127.0.0.1:5551 or ipc:///tmp/otfs. }

templates:
  imports: from gnuradio import otfs
  make: otfs.zmq_sample_source(${address})

documentation: |
  Samples from a PULL socket, without tags and with a short queue. Unlike the stock ZMQ PULL \
  Source, it has no delay after a pause, and goes on after a message that is no multiple of 8 \
  bytes, which it drops.

  Address: that of an OTFS ZMQ Sample Sink, as tcp://HOST:PORT or ipc://PATH. The default reaches \
  nothing.

file_format: 1
