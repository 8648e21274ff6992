id: otfs_beam_sink
label: OTFS Beam Sink
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Beams
  hide: part
- id: frames
  label: Frames Shown
  dtype: int
  default: '300'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: beams
  domain: message
  optional: true
- id: angles
  domain: message
  optional: true
- id: truth
  domain: message
  optional: true

asserts:
- ${ 2 <= frames <= 10000 }

templates:
  imports: from gnuradio.otfs import gui as otfs_gui
  make: |-
    otfs_gui.beam_sink(${title}, frames=${frames})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |
  The power on each beam of an OTFS Beam Precoder, above the course of the angles from an OTFS \
  Angle Estimator (orange) and an OTFS Array Channel (grey).

file_format: 1
