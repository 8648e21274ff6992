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

templates:
  imports: from gnuradio import otfs
  make: otfs.zmq_sample_source(${address})

documentation: |
  The stock ZMQ PULL Source without tags, with a short queue, and without the delay of up to 250 ms
  that the stock block has after a pause.

  Address: that of an OTFS ZMQ Sample Sink, as tcp://HOST:PORT or ipc://PATH. The default
  reaches nothing.

file_format: 1
