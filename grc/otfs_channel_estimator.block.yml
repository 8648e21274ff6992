id: otfs_channel_estimator
label: OTFS Channel Estimator
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: name
  label: Estimator
  dtype: enum
  default: default
  options: [default, basis, threshold, off_grid, superimposed]
- id: custom_name
  label: Custom Estimator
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
  optional: ${ not otfs._grc.estimator(vars()) }

outputs:
- label: channel
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, (otfs.Link, otfs.Frame))
  # Add an OTFS Link or Frame block. If there is one, mend its errors, or type its ID here. }
- >-
  ${ getattr(link, 'pilot', True) is not None
  # Give the OTFS Frame a pilot. }
- >-
  ${ not custom_name or custom_name.strip().lower() in otfs.estimator_names()
  # No estimator has this name. Load yours with an Import block, as Documentation shows. }
- ${ isinstance(options, dict) }
- ${ otfs._grc.estimator(vars()) }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.channel_estimator(
        ${link},
    % if custom_name():
        name=${custom_name},
    % elif name != 'default':
        name='${name}',
    % endif
    % if options():
        **${options},
    % endif
    )

documentation: |
  From received grids to the channel: for each of a frame's samples, the gain of each tap. The \
  tag "otfs_channel" gives first_delay, taps and noise_var.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block. A frame needs a pilot.

  Estimator: "default" is the link's, or "basis" on a bare frame. "off_grid" finds paths with \
  fractional delays and Dopplers. "superimposed" is for a bare frame with that pilot, and needs the \
  option bits_per_symbol unless the data is QPSK.

  Custom Estimator: the name of one that you registered in Python. It overrides the drop-down. \
  Load your code with an Import block: from gnuradio import otfs; \
  otfs.load_plugin("/path/mine.py")

  Options: a dictionary of the estimator's options.

file_format: 1
