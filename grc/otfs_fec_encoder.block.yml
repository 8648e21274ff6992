id: otfs_fec_encoder
label: OTFS FEC Encoder
flags: [python]

parameters:
- id: code
  label: Code
  dtype: enum
  default: ldpc
  options: [conv, ldpc, turbo, conv_a, conv_b, conv_c, conv_d, rsc75]
- id: k
  label: Message Bits (k)
  dtype: int
  default: 250
- id: 'n'
  label: Coded Bits (n)
  dtype: int
  default: 512
- id: options
  label: Options
  dtype: raw
  default: '{}'
  hide: part

inputs:
- label: bits
  domain: stream
  dtype: byte
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs.make_code(code, k, n, **options) }

outputs:
- label: coded
  domain: stream
  dtype: byte

asserts:
- ${ otfs.make_code(code, k, n, **options) }

templates:
  imports: from gnuradio import otfs
  make: otfs.fec_encoder(otfs.make_code('${code}', ${k}, ${n}, **${options}))

documentation: |
  From k bits to n, one to a byte.

  Code, k, n and Options must be the same in the encoder and the decoder. A link has its own \
  code, and needs neither block.

  Options: those of otfs.make_code, such as {'iterations': 4} for turbo, or {'generators': (0o5, \
  0o7), 'puncture': '1110'} for conv.

file_format: 1
