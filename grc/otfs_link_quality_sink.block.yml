id: otfs_link_quality_sink
label: OTFS Link Quality Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Link quality
  hide: part
- id: span_s
  label: Span (s)
  dtype: real
  default: '30'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: frames
  domain: message

asserts:
- ${ 1 <= span_s <= 86400 }

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.link_quality_sink(${title}, span_s=${span_s})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  SNR and packet loss over time, with the throughput and the totals. Loss is taken over one \
  second, and includes packets that are seen only as gaps in the sequence numbers.

  Span: how much of the past is shown.

  Connect the port "frames" of an OTFS Receiver. A slow window drops pictures, never packets.

file_format: 1
