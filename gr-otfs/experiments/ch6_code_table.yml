# The thesis's predicted gains count the termination's loss of rate as a gain, so ours are lower.
version: 1
title: "Ch. 6: the distances of codes A to D"
method: code_parameters
settings:
  codes:
    - {name: conv_a, k: 63, n: 128}
    - {name: conv_b, k: 62, n: 128}
    - {name: conv_c, k: 59, n: 128}
    - {name: conv_d, k: 58, n: 128}
  search_bits: 18
quick: {search_bits: 12}
figures:
  - what: Least squared distance of code A
    thesis: 12
    unit: ""
    read: {code: conv_a, column: squared_distance}
  - what: Least squared distance of code B
    thesis: 20
    unit: ""
    read: {code: conv_b, column: squared_distance}
  - what: Least squared distance of code C
    thesis: 32
    unit: ""
    read: {code: conv_c, column: squared_distance}
  - what: Least squared distance of code D
    thesis: 40
    unit: ""
    read: {code: conv_d, column: squared_distance}
  - what: Predicted gain of code A
    thesis: 1.83
    read: {code: conv_a, column: gain_db}
  - what: Predicted gain of code B
    thesis: 4.12
    read: {code: conv_b, column: gain_db}
  - what: Predicted gain of code C
    thesis: 6.37
    read: {code: conv_c, column: gain_db}
  - what: Predicted gain of code D
    thesis: 7.42
    read: {code: conv_d, column: gain_db}
