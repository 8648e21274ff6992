id: otfs_receiver
label: OTFS Receiver
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message

asserts:
- ${ isinstance(link, otfs.Link) }

templates:
  imports: from gnuradio import otfs
  make: otfs.receiver(${link})

documentation: |
  The whole receiver: from samples at the link's sample rate to a PDU for every packet that
  passes its CRC.

  A PDU's dictionary holds seq, sample, snr_db, cfo_hz, frames, modulation, code and
  code_rate.

  Link: the ID of an OTFS Link block.

file_format: 1
