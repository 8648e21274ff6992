id: otfs_link_totals_sink
label: OTFS Link Totals Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Links
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: totals
  domain: message

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.link_totals_sink(${title})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  The totals of a measurement, with a column for each link: frames sent and delivered, the PER and \
  its causes, the BER before and after decoding, EVM, SNR, power and throughput.

  Connect the port "totals" of an OTFS Link Meter.

file_format: 1
