id: otfs_channel_emulator
label: OTFS Channel Emulator
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: runs_on
  label: Runs On
  dtype: enum
  default: samples
  hide: ${ 'part' if runs_on == 'samples' else 'none' }
  options: [samples, symbols]
  option_labels: [The link's samples, Frames at the symbol rate]
- id: sample_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 4e6
  hide: ${ 'none' if isinstance(link, otfs.Frame) else 'all' }
- id: channel
  label: Channel
  dtype: enum
  default: profile
  options: [profile, train, replay, bins, physical, wire]
  option_labels: [Fading profile, High-speed train, Replay of a measurement, Paths in bins,
    Paths in seconds and hertz, Wire]
- id: profile
  label: Profile
  dtype: enum
  default: eva
  hide: ${ 'none' if channel == 'profile' and not profile_file else 'all' }
  options: [epa, etu, eva, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, exponential, ntn-tdl-a, ntn-tdl-b,
    ntn-tdl-c, ntn-tdl-d, v2v-rural-los, v2v-urban-los, v2v-urban-nlos, v2v-highway-los,
    v2v-highway-nlos, room, shallow-water]
  option_labels: [EPA, ETU, EVA, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, Exponential, NTN-TDL-A,
    NTN-TDL-B, NTN-TDL-C, NTN-TDL-D, V2V rural LOS, V2V urban LOS, V2V urban NLOS, V2V highway LOS,
    V2V highway NLOS, Room, Shallow water]
- id: scenario
  label: Scenario
  dtype: enum
  default: hst-sfn
  hide: ${ 'none' if channel == 'train' else 'all' }
  options: [hst, hst-dps, hst-sfn]
  option_labels: [One head (HST), One head at a time (HST-DPS), Four heads (HST-SFN)]
- id: replay_path
  label: File or Log Folder
  dtype: file_open
  default: ''
  hide: ${ 'none' if channel == 'replay' else 'all' }
- id: replay_options
  label: Part to Load
  dtype: raw
  default: '{}'
  hide: ${ ('none' if replay_options else 'part') if channel == 'replay' else 'all' }
- id: motion
  label: Doppler Shifts
  dtype: enum
  default: own
  hide: ${ 'none' if otfs._grc.has_own_doppler(channel, profile_file or profile) else 'all' }
  options: [own, given]
  option_labels: [The table's, From speed and carrier]
- id: profile_file
  label: Profile File
  category: Profile
  dtype: file_open
  default: ''
  hide: ${ ('none' if profile_file else 'part') if channel == 'profile' else 'all' }
- id: delay_spread_s
  label: Delay Spread (s)
  category: Profile
  dtype: raw
  default: None
  hide: ${ ('part' if delay_spread_s is None else 'none') if channel == 'profile' else 'all' }
- id: k_db
  label: Rician K (dB)
  category: Profile
  dtype: raw
  default: None
  hide: ${ ('part' if k_db is None else 'none') if channel == 'profile' else 'all' }
- id: los_cosine
  label: Line-of-Sight Cosine
  category: Profile
  dtype: raw
  default: None
  hide: ${ ('part' if los_cosine is None else 'none') if channel == 'profile' else 'all' }
- id: shift_hz
  label: Common Shift (Hz)
  category: Profile
  dtype: real
  default: '0'
  hide: ${ ('none' if shift_hz else 'part') if channel == 'profile' else 'all' }
- id: shift_rate_hz_s
  label: Shift Rate (Hz/s)
  category: Profile
  dtype: real
  default: '0'
  hide: ${ ('none' if shift_rate_hz_s else 'part') if channel == 'profile' else 'all' }
- id: propagation_speed_m_s
  label: Propagation Speed (m/s)
  category: Profile
  dtype: raw
  default: None
  hide: ${ ('none' if propagation_speed_m_s else 'part') if channel == 'profile' else 'all' }
- id: speed_kmh
  label: Speed (km/h)
  dtype: real
  default: '500'
  hide: ${ 'none' if otfs._grc.takes_speed(channel, profile_file or profile, motion) else 'all' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 4e9
  hide: ${ 'none' if otfs._grc.takes_speed(channel, profile_file or profile, motion) else 'all' }
- id: gains
  label: Gains
  dtype: complex_vector
  default: '[0.8, 0.6j]'
  hide: ${ 'none' if channel in ('bins', 'physical') else 'all' }
- id: delays
  label: Delays (bins)
  dtype: real_vector
  default: '[0, 3]'
  hide: ${ 'none' if channel == 'bins' else 'all' }
- id: dopplers
  label: Dopplers (bins)
  dtype: real_vector
  default: '[1, -1.5]'
  hide: ${ 'none' if channel == 'bins' else 'all' }
- id: delays_s
  label: Delays (s)
  dtype: real_vector
  default: '[0, 1e-6]'
  hide: ${ 'none' if channel == 'physical' else 'all' }
- id: dopplers_hz
  label: Dopplers (Hz)
  dtype: real_vector
  default: '[1000, -1500]'
  hide: ${ 'none' if channel == 'physical' else 'all' }
- id: es_n0_db
  label: Es/N0 (dB)
  dtype: real
  default: '16'
- id: cfo_hz
  label: Carrier Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if cfo_hz else 'part' }
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_offset_ppm else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: true_channel
  label: True Channel Output
  dtype: enum
  default: hidden
  hide: part
  options: [hidden, shown]
  option_labels: ['No', 'Yes']
- id: tx_antennas
  label: Transmit Antennas
  category: Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if tx_antennas is None else 'none' }
- id: rx_antennas
  label: Receive Antennas
  category: Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if rx_antennas is None else 'none' }
- id: correlation
  label: Correlation
  category: Antennas
  dtype: enum
  default: low
  hide: ${ 'all' if channel != 'profile' else 'part' if correlation == 'low' else 'none' }
  options: [low, medium, medium_a, high]
  option_labels: [Low (independent), Medium, Medium A, High]
- id: backoff_db
  label: Amplifier Back-off (dB)
  category: Amplifier
  dtype: raw
  default: None
  hide: ${ 'part' if backoff_db is None else 'none' }
- id: smoothness
  label: Rapp Smoothness
  category: Amplifier
  dtype: real
  default: '2'
  hide: part
- id: phase_noise_rad
  label: Phase Noise (rad/sample)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_noise_rad else 'part' }
- id: spurs
  label: Spurs (Hz, amplitude)
  category: Front End
  dtype: raw
  default: '[]'
  hide: ${ 'none' if spurs else 'part' }
- id: image_db
  label: Image (dB)
  category: Front End
  dtype: raw
  default: None
  hide: ${ 'none' if image_db else 'part' }
- id: image_phase_deg
  label: Image Phase (deg)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if image_phase_deg else 'part' }
- id: dc
  label: DC
  category: Front End
  dtype: complex
  default: '0'
  hide: ${ 'none' if dc else 'part' }
- id: full_scale
  label: Full Scale
  category: Front End
  dtype: raw
  default: None
  hide: ${ 'none' if full_scale else 'part' }
- id: bits
  label: Converter Bits
  category: Front End
  dtype: raw
  default: None
  hide: ${ 'none' if bits else 'part' }
- id: interferer_level_db
  label: Interferer Level (dB)
  category: Interferers
  dtype: raw
  default: None
  hide: ${ 'part' if interferer_level_db is None else 'none' }
- id: interferer_bandwidth_hz
  label: Bandwidth (Hz)
  category: Interferers
  dtype: raw
  default: None
  hide: ${ 'all' if interferer_recording else 'part' }
- id: interferer_offset_hz
  label: Offset (Hz)
  category: Interferers
  dtype: real
  default: '0'
  hide: part
- id: interferer_burst_s
  label: Burst Length (s)
  category: Interferers
  dtype: raw
  default: None
  hide: part
- id: interferer_duty
  label: Duty Cycle
  category: Interferers
  dtype: real
  default: '1'
  hide: part
- id: interferer_hops_hz
  label: Hops (Hz)
  category: Interferers
  dtype: raw
  default: '[]'
  hide: ${ 'all' if interferer_recording else 'part' }
- id: interferer_recording
  label: Recording
  category: Interferers
  dtype: file_open
  default: ''
  hide: part
- id: interferer_sample_rate_hz
  label: Recording Rate (Hz)
  category: Interferers
  dtype: raw
  default: None
  hide: ${ 'part' if interferer_recording else 'all' }
- id: interferer_format
  label: Recording Format
  category: Interferers
  dtype: string
  default: ''
  hide: ${ 'part' if interferer_recording else 'all' }
- id: interferers
  label: More Interferers
  category: Interferers
  dtype: raw
  default: '[]'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link, tx_antennas) }
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs._grc.emulator(vars()) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ otfs._grc.ports(link, rx_antennas or tx_antennas) }
- label: channel
  domain: stream
  dtype: complex
  optional: true
  hide: ${ true_channel == 'hidden' }

asserts:
- >-
  ${ isinstance(link, (otfs.Link, otfs.Frame))
  # Add an OTFS Link or Frame block. If there is one, mend its errors, or type its ID here. }
- >-
  ${ runs_on == 'symbols' or not isinstance(link, otfs.Frame)
  # With an OTFS Frame, set Runs On to "Frames at the symbol rate". }
- >-
  ${ runs_on == 'samples' or otfs._grc.ports(link) == 1
  # With a link of two layers, set Runs On to "The link's samples". }
- >-
  ${ tx_antennas in ((None, link.layers) if isinstance(link, otfs.Link) else (None, 1, 2, 3, 4))
  # A link has a transmit antenna for each layer. Set Transmit Antennas to None. }
- ${ rx_antennas in (None, 1, 2, 3, 4) }
- >-
  ${ true_channel == 'hidden' or otfs._grc.ports(link, tx_antennas) * (rx_antennas or 1) == 1
  # The True Channel Output is for one antenna at each end. }
- ${ sample_rate_hz > 0 }
- ${ channel not in ('profile', 'train') or (speed_kmh >= 0 and carrier_hz >= 0) }
- ${ otfs._grc.emulator(vars()) }
- ${ channel != 'bins' or len(gains) == len(delays) == len(dopplers) > 0 }
- ${ channel != 'physical' or len(gains) == len(delays_s) == len(dopplers_hz) > 0 }
- ${ seed >= 0 }
- ${ abs(clock_offset_ppm) <= 1e4 }
- ${ backoff_db is None or -20 <= backoff_db <= 100 }
- ${ 0.5 <= smoothness <= 100 }
- ${ 0 <= phase_noise_rad <= 3.14159 }
- ${ image_db is None or -300 <= image_db <= 0 }
- ${ full_scale is None or 1e-12 <= full_scale <= 1e12 }
- ${ bits is None or bits in range(1, 25) }
- ${ -200 <= es_n0_db <= 300 or es_n0_db == float('inf') }
- >-
  ${ abs(cfo_hz) <= getattr(link, 'sample_rate_hz' if runs_on == 'samples' else 'symbol_rate_hz', sample_rate_hz) / 2
  # Keep Carrier Offset within half the sample rate. }

templates:
  imports: from gnuradio import otfs
  make: |-
    <%
        from gnuradio.otfs._grc import takes_speed
        moves = takes_speed(channel(), profile_file() or profile(), motion())
    %>\
    otfs.channel_emulator(
    % if channel == 'profile':
        otfs.Fading(
            ${ profile_file if profile_file() else "'%s'" % profile },
      % if moves:
            ${speed_kmh},
            ${carrier_hz},
      % endif
            delay_spread_s=${delay_spread_s},
            k_db=${k_db},
            los_cosine=${los_cosine},
            shift_hz=${shift_hz},
            shift_rate_hz_s=${shift_rate_hz_s},
            propagation_speed_m_s=${propagation_speed_m_s},
        ),
    % elif channel == 'train' and moves:
        otfs.Train('${scenario}', ${speed_kmh}, ${carrier_hz}),
    % elif channel == 'train':
        otfs.Train('${scenario}'),
    % elif channel == 'replay':
        otfs.Replay.load(${replay_path}, **${replay_options}),
    % elif channel == 'bins':
        otfs.Paths(${gains}, ${delays}, ${dopplers}),
    % elif channel == 'physical':
        otfs.PhysicalPaths(${gains}, ${delays_s}, ${dopplers_hz}),
    % endif
    % if runs_on == 'samples':
        link=${link},
    % elif hasattr(link(), 'frame'):
        frame=(${link}).frame,
        sample_rate_hz=(${link}).symbol_rate_hz,
    % else:
        frame=${link},
        sample_rate_hz=${sample_rate_hz},
    % endif
        es_n0_db=${es_n0_db},
        cfo_hz=${cfo_hz},
        clock_offset_ppm=${clock_offset_ppm},
        front_end=otfs.FrontEnd(
            phase_noise_rad=${phase_noise_rad},
            spurs=${spurs},
            image_db=${image_db},
            image_phase_deg=${image_phase_deg},
            dc=${dc},
            full_scale=${full_scale},
            bits=${bits},
        ),
    % if backoff_db() is not None:
        amplifier=otfs.Amplifier(${backoff_db}, ${smoothness}),
    % endif
        seed=${seed},
        tx_antennas=${tx_antennas},
        rx_antennas=${rx_antennas},
    % if channel == 'profile':
        correlation='${correlation}',
    % endif
    % if interferer_level_db() is None:
        interferers=${interferers},
    % else:
        interferers=[
            otfs.Interferer(
                ${interferer_level_db},
                offset_hz=${interferer_offset_hz},
                burst_s=${interferer_burst_s},
                duty=${interferer_duty},
      % if interferer_recording():
                recording=${interferer_recording},
                sample_rate_hz=${interferer_sample_rate_hz},
                format=${interferer_format} or None,
      % else:
                bandwidth_hz=${interferer_bandwidth_hz},
                hops_hz=${interferer_hops_hz},
      % endif
            ),
            *${interferers},
        ],
    % endif
    )
  callbacks:
  - set_es_n0_db(${es_n0_db})
  - set_cfo_hz(${cfo_hz})
  - |-
    <%
        from gnuradio.otfs._grc import takes_speed
        moves = takes_speed(channel(), profile_file() or profile(), motion())
    %>${ 'set_speed_kmh(%s)' % speed_kmh if moves and not propagation_speed_m_s() else '' }

documentation: |
  The amplifier, then multipath, clock offset, carrier offset, interferers, noise and the front \
  end. Speed, Es/N0 and carrier offset may change while it runs.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block.

  Runs On: the link's samples (between Transmitter and Receiver), or frames at the symbol rate \
  (between Modulator and Demodulator). A bare frame needs the second, and a Symbol Rate.

  Channel: a profile whose taps fade with Jakes's spectrum, a train among radio heads, a measured \
  channel, explicit paths with one gain, delay and Doppler each (fractions are allowed), or a wire.

  File or Log Folder: the log of otfs measure, or a .npz or .mat file of Watermark or \
  uwa-channels. At its end it starts again. Part to Load takes the arguments of otfs.Replay.load, \
  such as {'start_s': 10, 'duration_s': 5, 'receiver': 2}.

  Doppler Shifts: a train and the V2V profiles have their standard's, or follow Speed and Carrier.

  Common Shift and Shift Rate: a Doppler shift that all paths share, as from a satellite.

  Propagation Speed: such as 343 or "air". Motion along the line of sight then also stretches \
  time, and Speed cannot change while it runs.

  Profile File: YAML or CSV, with columns such as delay_ns and power_db. It replaces Profile.

  Delay Spread: stretches the profile to this RMS spread, such as 300e-9. None keeps its own, \
  which is 100 ns for TDL and Exponential.

  Rician K: adds a line of sight, this far above all the fading taps. Its Doppler shift is the \
  largest one times Line-of-Sight Cosine, by default 0.7.

  Es/N0: for a channel of unit power, or for a replay's mean power. float("inf") adds no noise.

  Clock Offset: positive if the transmitter's clock is fast.

  Transmit Antennas, Receive Antennas: a port for each. None is as many as the link has layers. \
  Each pair fades on its own, with the Correlation of 3GPP TS 36.101, annex B.2.3. Es/N0 is that \
  at one receive antenna.

  Amplifier Back-off: the saturation power of the transmitter's amplifier (Rapp's model) over the \
  signal's mean power. None turns it off. Real amplifiers have a Rapp Smoothness of 2 to 3.

  Front End: the receiver's faults, with amplitudes in the stream's units (a link's signal has \
  the RMS of its Level). Spurs is a list such as [(1e6, 0.04)]. Image is the level of the mirrored \
  spectrum, such as -28. I and Q are clipped at Full Scale, and rounded to Converter Bits. None \
  turns a fault off.

  Interferer Level: another signal's power while it is on, over that of the link's signal. None \
  turns it off. Bandwidth is that of its noise: None for the whole band, or 0 for a tone. With a \
  Burst Length, such as 100e-6, it is on at random for the Duty Cycle's share of the time. Hops \
  is a list such as [-1e6, 0, 1e6], from which each burst takes its frequency.

  Recording: a file that is looped in place of the noise, and filtered to the stream's band. Give \
  its rate and its format, such as ci16, if the file does not state them.

  More Interferers: a list such as [otfs.Interferer(10, bandwidth_hz=200e3, offset_hz=1e6)].

  True Channel Output: the gain of each tap at each sample. At the symbol rate it can take the \
  Channel Estimator's place at the Detector.

file_format: 1
