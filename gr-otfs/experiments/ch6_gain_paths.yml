# The thesis's chapter 6. Its text does not list the numbers of paths: these are ours.
version: 1
title: "Ch. 6: coding gain against paths, 2 x 5 grid"
method: coding_gain
settings:
  frame: {M: 2, N: 5}
  errors: random
  wrong_bits: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  curves:
    - {paths: 2, max_delay: 2, max_doppler: 4}
    - {paths: 3, max_delay: 2, max_doppler: 4}
    - {paths: 4, max_delay: 2, max_doppler: 4}
    - {paths: 5, max_delay: 2, max_doppler: 4}
  draws: 20000
quick: {draws: 4000}
figures:
  - what: Bound less gain at its widest, P=2
    read: {paths: 2}
  - what: Bound less gain at its widest, P=3
    read: {paths: 3}
  - what: Bound less gain at its widest, P=4
    read: {paths: 4}
  - what: Bound less gain at its widest, P=5
    read: {paths: 5}
