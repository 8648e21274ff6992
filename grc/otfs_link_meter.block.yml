id: otfs_link_meter
label: OTFS Link Meter
flags: [python]

parameters:
- id: links
  label: Links
  dtype: raw
  default: '[otfs_link_0]'
  hide: ${ 'part' if links else 'none' }
- id: log
  label: Log Folder
  dtype: string
  default: ''
- id: taps
  label: Log the Channel
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gain_db
  label: Radio's Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if gain_db is None else 'none' }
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
- id: antennas
  label: Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if antennas in (None, 1) else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(links, antennas) }
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs._grc.links(links) }

outputs:
- id: totals
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- >-
  ${ otfs._grc.links(links)
  # Give a list of the IDs of OTFS Link blocks, or of presets' names. }
- ${ gain_db is None or isinstance(gain_db, (int, float)) }
- ${ snapshot_rate_hz >= 1e-3 }
- ${ 0 <= threads <= 64 }
- >-
  ${ antennas is None or antennas in range(otfs._grc.ports(links), 5)
  # Give 1 to 4 Antennas, and no fewer than the link has layers. }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.link_meter(
        ${links},
        ${log} or None,
        taps=${taps},
        gain_db=${gain_db},
        threads=${threads},
        snapshot_rate_hz=${snapshot_rate_hz},
        antennas=${antennas},
    )
  callbacks:
  - set_gain_db(${gain_db})

documentation: |
  Receives the pattern of an OTFS Pattern Source or of "otfs measure send". It counts each link's \
  losses and bit errors, and logs every frame and the channel. "otfs measure report" reads the \
  log, and the Channel Emulator replays it.

  The port "totals" feeds an OTFS Link Totals Sink. The port "frames" feeds the other views, with \
  the frames of the first link and of those that share its format.

  Links: the sender's, in the same order.

  Log Folder: it is made if it is missing, and an older log in it moves to a subfolder. Without \
  one, the block only counts.

  Log the Channel: the taps take 2 MB a second on the preset "vehicular".

  Radio's Gain: it is noted in each row of the log.

  Threads: how many frames are worked on at once. 0 is one for each processor, up to 8.

  Antennas: 1 to 4 inputs, which are combined. None is as many as the links have layers. The log \
  holds the SNR of each, and the channel of the first.

file_format: 1
