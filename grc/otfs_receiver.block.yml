id: otfs_receiver
label: OTFS Receiver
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
- id: live
  label: Live Source
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If It Is a Radio, 'Yes', 'No']
  hide: part
- id: antennas
  label: Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if antennas in (None, 1) else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link, antennas) }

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
- >-
  ${ antennas is None or antennas in range(otfs._grc.ports(link), 5)
  # Give 1 to 4 Antennas, and no fewer than the link has layers. }

templates:
  imports: from gnuradio import otfs
  make: otfs.receiver(${link}, snapshot_rate_hz=${snapshot_rate_hz}, threads=${threads}, live=${live}, antennas=${antennas})

documentation: |
  The whole receiver: from samples at the link's sample rate to a PDU for every packet that \
  passes its CRC.

  The port "out" gives the PDUs, which a Message Debug can print. A PDU's dictionary holds seq, \
  sample, snr_db, cfo_hz, frames, modulation, code and code_rate.

  The port "frames" feeds the OTFS views, and costs nothing when it is not connected. A mirrored \
  spectrum decodes too. Bursts and narrowband signals are suppressed without a setting.

  Link: the ID of an OTFS Link block.

  Snapshots a Second: the most that "frames" gives. A slow view gets fewer.

  Threads: how many frames are worked on at once. Packets stay in order. 0 is one for each \
  processor, up to 8.

  Live Source: whether the source goes on when the receiver falls behind. The receiver then sheds \
  work, so that good frames still arrive.

  Antennas: 1 to 4 inputs, which must share a clock, and are combined. None is as many as the link \
  has layers. A PDU's antenna_snr_db then holds the SNR of each.

file_format: 1
