# The thesis's chapter 6. Its text does not list the numbers of paths or the distances: these are ours.
version: 1
title: "Ch. 6: coding gain against paths, 32 x 16 grid"
method: coding_gain
settings:
  frame: {M: 32, N: 16}
  errors: pattern
  wrong_bits: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  curves:
    - {paths: 2, max_delay: 2, max_doppler: 2}
    - {paths: 4, max_delay: 2, max_doppler: 2}
    - {paths: 6, max_delay: 2, max_doppler: 2}
    - {paths: 8, max_delay: 2, max_doppler: 2}
  draws: 2000
quick: {draws: 400}
figures:
  - what: Bound less gain at its widest, P=2
    read: {paths: 2}
  - what: Bound less gain at its widest, P=4
    read: {paths: 4}
  - what: Bound less gain at its widest, P=6
    read: {paths: 6}
  - what: Bound less gain at its widest, P=8
    read: {paths: 8}
