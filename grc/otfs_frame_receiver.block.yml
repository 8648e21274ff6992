id: otfs_frame_receiver
label: OTFS Frame Receiver
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: frame
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message

asserts:
- ${ isinstance(link, otfs.Link) }

templates:
  imports: from gnuradio import otfs
  make: otfs.frame_receiver(${link})

documentation: |
  From synchronised frames to PDUs: Demodulator, Channel Estimator, Detector and Packet
  Decoder in one block, which iterates only while the CRC fails.

  A PDU's dictionary holds seq, sample, snr_db, cfo_hz, frames, modulation, code and
  code_rate.

  Link: the ID of an OTFS Link block.

file_format: 1
