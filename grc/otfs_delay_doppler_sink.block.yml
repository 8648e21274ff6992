id: otfs_delay_doppler_sink
label: OTFS Delay-Doppler Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Delay-Doppler response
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
- id: frames
  domain: message

asserts:
- ${ 1 <= range_db <= 300 }

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.delay_doppler_sink(${title}, range_db=${range_db})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  The estimated channel as a heat map, in microseconds and hertz.

  Range: how far below the peak the colours reach.

  Connect the port "frames" of an OTFS Receiver. A slow window drops pictures, never packets.

file_format: 1
