id: otfs_transmitter
label: OTFS Transmitter
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: mode
  label: Mode
  dtype: enum
  default: burst
  options: [burst, continuous]
  option_labels: [Tagged bursts, Continuous]
- id: lead_in
  label: Lead-in (samples)
  dtype: int
  default: '131072'
  hide: ${ 'part' if mode == 'continuous' else 'all' }
- id: drain
  label: Drain (samples)
  dtype: int
  default: '2621440'
  hide: ${ 'part' if mode == 'continuous' else 'all' }
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
- id: queue_limit
  label: Queue Limit (packets)
  dtype: int
  default: '8192'
  hide: part
- id: modulation
  label: Modulation
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if modulation == 'default' else 'none' }
- id: code
  label: Code
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if code == 'default' else 'none' }
- id: code_rate
  label: Code Rate
  category: MCS
  dtype: string
  default: default
  hide: ${ 'part' if code_rate == 'default' else 'none' }

inputs:
- id: in
  domain: message

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link) }

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ gap >= 0 }
- ${ lead_in >= 0 and drain >= 0 }
- ${ 1 <= queue_limit <= 2**20 }
- >-
  ${ modulation.lower() in ('default', 'bpsk', 'qpsk', '8psk', '16qam', '64qam', '256qam')
  # Type one of these, or the ID of a chooser of strings. }
- ${ code.lower() in ('default', 'conv', 'ldpc', 'turbo') }
- ${ code_rate.lower() in ('default', '1/4', '1/3', '1/2', '2/3', '3/4', '5/6') }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.transmitter(${link}, gap=${gap}, queue_limit=${queue_limit}, mode='${mode}', lead_in=${lead_in}, drain=${drain}, modulation=${modulation}, code=${code}, code_rate=${code_rate})
    % if mode == 'continuous':
    self.${id}.drain_at_stop(self)
    % endif
  callbacks:
  - set_mcs(${modulation}, ${code}, ${code_rate})

documentation: |
  The whole transmitter: from PDUs of 1 to 4,096 bytes to bursts of samples at the link's sample \
  rate.

  For test packets, connect a Message Strobe to a Random PDU Generator, and that to this block. \
  Tagged bursts come at the pace of the PDUs, so they need no Throttle, although GRC warns.

  Link: the ID of an OTFS Link block. There is an output for each of its layers.

  Mode: tagged bursts suit a USRP. A continuous stream has zeros in every pause, as a HackRF \
  needs; a radio or a throttle must follow it.

  Lead-in, Drain: zeros at the start and at the end of a continuous stream. The drain pushes \
  the last packet through a HackRF's buffers. It follows when the source of PDUs ends, when the \
  window is closed, and at Ctrl-C.

  Gap: zeros after each burst. The tag "packet_len" covers the burst without them.

  Queue Limit: how many packets may wait for their turn. Later ones are dropped and counted. \
  So send a file or another byte stream through an OTFS Stream Packer, which waits.

  Modulation, Code, Code Rate: "default" is the link's. Type a name, such as 16qam, turbo or 3/4, \
  or the ID of a QT GUI Chooser of strings, which then changes it while the flowgraph runs. A PDU's \
  keys tx_modulation, tx_code and tx_code_rate change it for that packet.

file_format: 1
