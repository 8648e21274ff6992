id: otfs_stream_unpacker
label: OTFS Stream Unpacker
flags: [python]

parameters:
- id: fill_holes
  label: Fill Holes
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- id: in
  domain: message

outputs:
- label: out
  domain: stream
  dtype: byte

templates:
  imports: from gnuradio import otfs
  make: otfs.stream_unpacker(fill_holes=${fill_holes})

documentation: |
  From an OTFS Receiver's PDUs back to the bytes that went into an OTFS Stream Packer. Lost bytes \
  are counted and logged. To repair losses, use otfs send-file.

  Fill Holes: give zeros in the place of lost bytes, so that later ones keep their position.

file_format: 1
