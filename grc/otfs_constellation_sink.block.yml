id: otfs_constellation_sink
label: OTFS Constellation Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Equalised symbols
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: frames
  domain: message

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.constellation_sink(${title})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  A frame's equalised payload symbols: blue if it decoded, and orange if not.

  Connect the port "frames" of an OTFS Receiver. A slow window drops pictures, never packets.

file_format: 1
