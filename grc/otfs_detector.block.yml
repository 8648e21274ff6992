id: otfs_detector
label: OTFS Detector
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: name
  label: Detector
  dtype: enum
  default: default
  options: [default, zf, lmmse, mrc, uamp, cross_domain, map, hybrid, mp, vb, one_tap]
- id: constellation
  label: Constellation
  dtype: enum
  default: qpsk
  hide: ${ 'none' if isinstance(link, otfs.Frame) else 'all' }
  options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
- id: custom_name
  label: Custom Detector
  dtype: string
  default: ''
  hide: ${ 'none' if custom_name else 'part' }
- id: options
  label: Options
  dtype: raw
  default: '{}'
  hide: ${ 'none' if options else 'part' }

inputs:
- label: grid
  domain: stream
  dtype: complex
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs._grc.detector(vars()) }
- label: channel
  domain: stream
  dtype: complex

outputs:
- label: llrs
  domain: stream
  dtype: float
- label: symbols
  domain: stream
  dtype: complex
  optional: true

asserts:
- >-
  ${ isinstance(link, (otfs.Link, otfs.Frame))
  # Add an OTFS Link or Frame block. If there is one, mend its errors, or type its ID here. }
- >-
  ${ not custom_name or custom_name.strip().lower() in otfs.detector_names()
  # No detector has this name. Load yours with an Import block, as Documentation shows. }
- ${ isinstance(options, dict) }
- ${ otfs._grc.detector(vars()) }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.detector(
        ${link},
    % if custom_name():
        name=${custom_name},
    % elif name != 'default':
        name='${name}',
    % endif
    % if not hasattr(link(), 'frame'):
        constellation='${constellation}',
    % endif
    % if options():
        **${options},
    % endif
    )

documentation: |
  From received grids and their channel to LLRs, log P(1)/P(0), and optionally to equalised \
  symbols. The channel comes from the Channel Estimator, or is the true one from a Channel \
  Emulator at the symbol rate.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block. On a link the block reads each \
  header, follows its modulation and gives the payload's cells. On a bare frame it gives the data \
  cells of the chosen constellation.

  Detector: "default" is the link's, or "cross_domain" on a bare frame. "one_tap" is for a \
  link of CP-OFDM.

  Custom Detector: the name of one that you registered in Python. It overrides the drop-down. \
  Load your code with an Import block: from gnuradio import otfs; \
  otfs.load_plugin("/path/mine.py")

  Options: a dictionary of the detector's options, such as {"iterations": 5}.

file_format: 1
