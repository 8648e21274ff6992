id: otfs_frame_receiver
label: OTFS Frame Receiver
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: snapshot_rate_hz
  label: Snapshots a Second
  dtype: real
  default: '20'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part

inputs:
- label: frame
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ snapshot_rate_hz >= 1e-3 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import otfs
  make: otfs.frame_receiver(${link}, snapshot_rate_hz=${snapshot_rate_hz}, threads=${threads})

documentation: |
  From synchronised frames to PDUs: Demodulator, Channel Estimator, Detector and Packet Decoder \
  in one block, which iterates only while the CRC fails.

  The port "out" gives the PDUs, which a Message Debug can print. A PDU's dictionary holds seq, \
  sample, snr_db, cfo_hz, frames, modulation, code and code_rate.

  The port "frames" feeds the OTFS views, and costs nothing when it is not connected. A mirrored \
  spectrum decodes too.

  Link: the ID of an OTFS Link block.

  Snapshots a Second: the most that "frames" gives. A slow view gets fewer.

  Threads: how many frames are worked on at once. Packets stay in order. 0 is one for each \
  processor, up to 8.

file_format: 1
