id: otfs_radio_status_sink
label: OTFS Radio Status Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Radio
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: status
  domain: message

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.radio_status_sink(${title})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  The level of a radio's samples, a light that shows clipping, and the count of its overflows or \
  underruns. The blue bar is the mean power, and the grey one the largest I or Q.

  Connect the port "status" of an OTFS Radio Adapter.

file_format: 1
