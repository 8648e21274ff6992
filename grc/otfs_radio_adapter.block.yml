id: otfs_radio_adapter
label: OTFS Radio Adapter
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: direction
  label: Direction
  dtype: enum
  options: [rx, tx, tx_bursts]
  option_labels: [Receive, Transmit a stream, Transmit bursts]
  default: rx
- id: usrp
  label: ID of USRP Block
  dtype: string
  default: ''
  hide: ${ 'none' if usrp else 'part' }
- id: rate_hz
  label: Radio's Rate (Hz)
  dtype: real
  default: 16e6
  hide: ${ 'all' if usrp else 'none' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if offset_hz else 'part' }
- id: live
  label: Keeps to a Clock
  dtype: enum
  options: [None, 'True', 'False']
  option_labels: [If It Is a Radio, 'Yes', 'No']
  default: None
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
- id: async_msgs
  domain: message
  optional: true
  hide: ${ direction == 'rx' }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link, antennas) }
- id: status
  domain: message
  optional: true

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- >-
  ${ link is None or usrp or rate_hz >= link.bandwidth_hz + 2 * abs(offset_hz)
  # The signal does not fit. Raise the radio's rate, lower Offset, or use a narrower link. }
- >-
  ${ direction != 'tx_bursts' or offset_hz == 0
  # Bursts take no offset. Tune the USRP with uhd.tune_request(frequency, offset). }
- >-
  ${ not usrp or usrp.isidentifier()
  # Give the ID of a UHD block, such as uhd_usrp_source_0, or nothing. }
- ${ antennas in (None, 1, 2, 3, 4) }

templates:
  imports: from gnuradio import otfs
  make: |-
    % if usrp():
    otfs.radio_adapter(${link}, "${direction}", self.${usrp()}.get_samp_rate(), ${offset_hz}, live=${live}, antennas=${antennas})
    % else:
    otfs.radio_adapter(${link}, "${direction}", ${rate_hz}, ${offset_hz}, live=${live}, antennas=${antennas})
    % endif

documentation: |
  Joins a link to a radio that has another rate, or is tuned beside the signal. On the way to a \
  sink, I and Q stay within +-1, and the length tags of bursts fit the new rate. It gives a \
  source the large buffer that it needs, and counts overflows and underruns.

  Connect "status" to an OTFS Radio Status Sink, and a USRP sink's "async_msgs" to the port here.

  Link: the ID of an OTFS Link block.

  Direction: a transmitter in the continuous mode needs "Transmit a stream", and one with tagged \
  bursts "Transmit bursts".

  ID of USRP Block: that of a UHD source or sink, which View > Show All Block IDs shows. UHD \
  silently picks a rate near the one asked for, so the real one is read from that block. For \
  another radio, leave it empty and give Radio's Rate.

  Offset: how far the signal lies above the radio's frequency. Leave it 0 for a USRP, which \
  shifts by itself when it is given uhd.tune_request(frequency, offset).

  Keeps to a Clock: whether a stream that falls behind the computer's clock has lost samples.

  Antennas: the number of the radio's channels. None is as many as the link has layers.

file_format: 1
