id: otfs_packet_decoder
label: OTFS Packet Decoder
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }

inputs:
- label: llrs
  domain: stream
  dtype: float

outputs:
- id: out
  domain: message

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }

templates:
  imports: from gnuradio import otfs
  make: otfs.packet_decoder(${link})

documentation: |
  From the LLRs that the Detector gives on a link to a PDU for every packet that passes its CRC. \
  It needs each frame's tag "otfs_frame".

  A PDU's dictionary holds seq, sample, snr_db, cfo_hz, frames, modulation, code and code_rate.

  Link: the ID of an OTFS Link block.

file_format: 1
