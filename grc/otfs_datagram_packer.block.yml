id: otfs_datagram_packer
label: OTFS Datagram Packer
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: max_wait_s
  label: Longest Wait (s)
  dtype: real
  default: '0.001'
- id: max_age_s
  label: Age Limit (s)
  dtype: real
  default: '0.5'
- id: repair_percent
  label: Repair (%)
  dtype: int
  default: '0'
- id: radio_delay_s
  label: Radio Delay (s)
  dtype: real
  default: '0'
  hide: part

inputs:
- id: in
  domain: message

outputs:
- id: out
  domain: message

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ 0 <= max_wait_s <= 3600 }
- ${ 0 <= radio_delay_s < max_age_s <= 3600 }
- ${ 0 <= repair_percent <= 200 }

templates:
  imports: from gnuradio import otfs
  make: otfs.datagram_packer(${link}, max_wait_s=${max_wait_s}, max_age_s=${max_age_s}, repair_percent=${repair_percent}, radio_delay_s=${radio_delay_s})

documentation: |
  From PDUs of up to 65,535 bytes, such as a TUN interface's, to PDUs for an OTFS Transmitter. \
  Small ones share a frame. An OTFS Datagram Unpacker or an OTFS UDP Sink gives each back whole.

  Link: the ID of an OTFS Link block.

  Longest Wait: how long a datagram waits for others to share its frame.

  Age Limit: a datagram that would be older at the other end is dropped and counted.

  Repair: packets of an erasure code for each hundred of data. 25 protects a video from scattered \
  losses.

  Radio Delay: how long the radio's driver holds samples, which counts towards the age. For a \
  HackRF at 16 MS/s it is 0.16.

file_format: 1
