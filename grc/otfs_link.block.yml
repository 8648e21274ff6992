id: otfs_link
label: OTFS Link
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: source
  label: Source
  dtype: enum
  default: preset
  hide: part
  options: [preset, file, custom]
  option_labels: [Preset, YAML file, Custom]
- id: preset
  label: Preset
  dtype: enum
  default: vehicular
  hide: ${ 'none' if source == 'preset' else 'all' }
  options: [vehicular, fast, narrow, vehicular_ofdm, mmwave, mmwave_ofdm, mimo, audio, underwater]
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: waveform
  label: Waveform
  dtype: enum
  default: otfs
  hide: ${ 'none' if source == 'custom' else 'all' }
  options: [otfs, ofdm]
  option_labels: [OTFS, CP-OFDM]
- id: layers
  label: Layers
  dtype: int
  default: '1'
  hide: ${ ('part' if layers == 1 else 'none') if source == 'custom' else 'all' }
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 8e6
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: samples_per_symbol
  label: Samples per Symbol
  dtype: int
  default: '2'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.2'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: level
  label: Level (RMS)
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: max_cfo_hz
  label: Max Carrier Offset (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: carrier_hz
  label: Carrier in Sound (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: M
  label: ${ 'M (subcarriers)' if waveform == 'ofdm' else 'M (delay bins)' }
  dtype: int
  default: '256'
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: N
  label: ${ 'N (symbols)' if waveform == 'ofdm' else 'N (Doppler bins)' }
  dtype: int
  default: '16'
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: prefix
  label: Prefix
  dtype: enum
  default: rcp
  hide: ${ 'part' if source == 'custom' and waveform == 'otfs' else 'all' }
  options: [rcp, rzp, cp, zp]
  option_labels: [Reduced cyclic prefix, Reduced zero padding, Cyclic prefix on each slot, Zero padding on each
      slot]
- id: prefix_len
  label: Prefix Length
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: pilot
  label: Pilot
  dtype: enum
  default: spread
  hide: ${ 'part' if source == 'custom' and waveform == 'otfs' else 'all' }
  options: [spread, impulse]
- id: pilot_taps
  label: Pilot Taps
  dtype: int
  default: '17'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: pilot_boost_db
  label: Pilot Boost (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: pilots
  label: Pilot Subcarriers
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and waveform == 'ofdm' else 'all' }
- id: pilot_period
  label: Pilot Period (symbols)
  dtype: int
  default: '1'
  hide: ${ 'part' if source == 'custom' and waveform == 'ofdm' else 'all' }
- id: modulation
  label: Modulation
  category: Overrides
  dtype: enum
  default: default
  hide: ${ 'part' if modulation == 'default' else 'none' }
  options: [default, bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
- id: code
  label: Code
  category: Overrides
  dtype: enum
  default: default
  hide: ${ 'part' if code == 'default' else 'none' }
  options: [default, conv, ldpc, turbo]
- id: code_rate
  label: Code Rate
  category: Overrides
  dtype: enum
  default: default
  hide: ${ 'part' if code_rate == 'default' else 'none' }
  options: [default, 1/4, 1/3, 1/2, 2/3, 3/4, 5/6]
- id: estimator
  label: Estimator
  category: Overrides
  dtype: enum
  default: default
  hide: ${ 'part' if estimator == 'default' else 'none' }
  options: [default, basis, threshold, off_grid]
- id: detector
  label: Detector
  category: Overrides
  dtype: enum
  default: default
  hide: ${ 'part' if detector == 'default' else 'none' }
  options: [default, zf, lmmse, mrc, uamp, cross_domain, map, hybrid, mp, vb, one_tap]
- id: iterations
  label: Receiver Iterations
  category: Overrides
  dtype: raw
  default: None
  hide: ${ 'part' if iterations is None else 'none' }
- id: estimator_options
  label: Estimator Options
  category: Overrides
  dtype: raw
  default: '{}'
  hide: ${ 'none' if estimator_options else 'part' }
- id: detector_options
  label: Detector Options
  category: Overrides
  dtype: raw
  default: '{}'
  hide: ${ 'none' if detector_options else 'part' }
- id: custom_estimator
  label: Custom Estimator
  category: Overrides
  dtype: string
  default: ''
  hide: ${ 'none' if custom_estimator else 'part' }
- id: custom_detector
  label: Custom Detector
  category: Overrides
  dtype: string
  default: ''
  hide: ${ 'none' if custom_detector else 'part' }

value: ${ otfs._grc.link(vars()) }

asserts:
- ${ isinstance(estimator_options, dict) }
- ${ isinstance(detector_options, dict) }

templates:
  imports: from gnuradio import otfs
  var_make: |-
    <%
        names = dict(modulation=modulation, code=code, code_rate=code_rate, estimator=estimator, detector=detector)
        options = dict(estimator_options=estimator_options, detector_options=detector_options)
        custom = dict(estimator=custom_estimator, detector=custom_detector)
        names.update({key: 'default' for key, given in custom.items() if given()})
        options.update(custom)
        changes = ["%s='%s'" % (key, name) for key, name in names.items() if name != 'default']
        changes += ['%s=%s' % (key, given) for key, given in options.items() if given()]
        changes += ['iterations=%s' % iterations] if iterations() is not None else []
    %>\
    self.${id} = ${id} = \
    % if source == 'preset':
    otfs.Link.preset('${preset}')\
    % elif source == 'file':
    otfs.Link.load(${path})\
    % else:
    otfs.Link(
        sample_rate_hz=${sample_rate_hz},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        level=${level},
        max_cfo_hz=${max_cfo_hz},
    % if carrier_hz() is not None:
        carrier_hz=${carrier_hz},
    % endif
    % if layers() != 1:
        layers=${layers},
    % endif
        M=${M},
        N=${N},
    % if waveform == 'ofdm':
        waveform='ofdm',
        pilots=${pilots},
        pilot_period=${pilot_period},
    % else:
        prefix='${prefix}',
        pilot='${pilot}',
    % endif
        prefix_len=${prefix_len},
        pilot_taps=${pilot_taps},
        pilot_boost_db=${pilot_boost_db},
    )\
    % endif
    ${ '.replace(%s)' % ', '.join(changes) if changes else '' }

documentation: |
  The description of a packet link, which both ends share. The other OTFS blocks name it by its \
  ID, and by default look for otfs_link_0. It is an otfs.Link, so otfs_link_0.sample_rate_hz can \
  set a radio's rate.

  Source: a preset, a YAML file, or the settings given here. A relative path counts from the \
  working directory.

  Preset: "vehicular" is for road and rail, at 8 MS/s. "fast" doubles its bit rate, for a strong \
  signal. "narrow" takes 2 MS/s, for an RTL-SDR. "mmwave" is for 500 km/h at 28 GHz. \
  "vehicular_ofdm" and "mmwave_ofdm" are CP-OFDM for the same channels. "mimo" is "vehicular" with \
  two layers. "audio" is for a loudspeaker and a microphone, and "underwater" for a projector and \
  a hydrophone.

  Layers: 2 sends two streams from two antennas, to a receiver with two or more.

  Carrier in Sound: with it, the receiver removes the stretch of time that goes with a carrier \
  offset. Give the same frequency to the Radio Adapters as their offset. None is for a radio.

  Pilot Taps: they must cover the channel's delay spread in symbols, and about six more for the \
  tails of the pulse. With None, the prefix is as long as the longest delay that the pilot \
  measures, the largest carrier offset is 0.0375 of the symbol rate, and the level is 0.25, or less \
  if the pilot would clip.

  Pilot Subcarriers, Pilot Period: CP-OFDM has that many pilots in one of every so many symbols. \
  None is one more than the taps of all layers.

  Estimator, Detector: "one_tap" is for CP-OFDM alone. "threshold", "off_grid", \
  "mrc", "map", "hybrid", "mp" and "vb" are for OTFS alone.

  Overrides: "default", None and {} keep what the source says. The header tells the receiver the \
  modulation, the code and the rate, so only the transmitter's link needs them.

  Receiver Iterations: the most passes of detection and decoding, 1 to 50, that the Receiver and \
  the Frame Receiver give a frame whose CRC fails. A good frame takes one.

  Custom Estimator, Custom Detector: the name of one that you registered in Python. It overrides \
  the drop-down. Load your code with an Import block: from gnuradio import otfs; \
  otfs.load_plugin("/path/mine.py")

file_format: 1
