id: otfs_target_detector
label: OTFS Target Detector
flags: [python]

parameters:
- id: false_alarm
  label: False-Alarm Rate
  dtype: real
  default: 1e-6

inputs:
- id: map
  domain: message

outputs:
- id: map
  domain: message
  optional: true
- id: targets
  domain: message
  optional: true

asserts:
- ${ 1e-12 <= false_alarm <= 1e-2 }

templates:
  imports: from gnuradio import otfs
  make: otfs.target_detector(${false_alarm})

documentation: |
  Finds the targets in each map of an OTFS Range-Doppler Map, by CFAR.

  False-Alarm Rate: the mean number of detections that noise alone yields in one cell.

  The port "map" gives the map with its targets, for an OTFS Range-Doppler Sink. The port \
  "targets" gives a dictionary of the vectors range_m, speed_m_s and snr_db, strongest first.

file_format: 1
