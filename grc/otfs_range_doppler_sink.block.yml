id: otfs_range_doppler_sink
label: OTFS Range-Doppler Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Range and speed
  hide: part
- id: range_db
  label: Range (dB)
  dtype: real
  default: '30'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: map
  domain: message

asserts:
- ${ 1 <= range_db <= 300 }

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.range_doppler_sink(${title}, range_db=${range_db})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  A radar's map in metres and metres a second, with its targets marked.

  Range: how far below the peak the colours reach.

  Connect the port "map" of an OTFS Target Detector or Range-Doppler Map. A slow window drops \
  pictures.

file_format: 1
