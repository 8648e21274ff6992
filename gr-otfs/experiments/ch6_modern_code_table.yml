# Nothing is drawn or searched, so the quick setting is the full one.
version: 1
title: "Ch. 6: the lengths and rates of code D, LDPC and turbo"
method: code_parameters
settings:
  codes:
    - {name: conv_d, k: 250, n: 512}
    - {name: ldpc, k: 256, n: 512}
    - {name: turbo, k: 250, n: 512}
figures:
  - what: Rate of code D
    thesis: 0.488
    unit: ""
    read: {code: conv_d, column: rate}
  - what: Rate of the LDPC code
    thesis: 0.5
    unit: ""
    read: {code: ldpc, column: rate}
  - what: Rate of the turbo code
    thesis: 0.488
    unit: ""
    read: {code: turbo, column: rate}
