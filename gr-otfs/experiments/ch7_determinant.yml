# Four or five different delays do not fit the thesis's range of 0 to 2, so they take 0 to P - 1.
version: 1
title: "Ch. 7: determinant of the codeword difference matrix"
method: determinants
settings:
  frame: {M: 8, N: 8}
  paths: [3, 4, 5]
  max_delay: 2
  max_doppler: 2
  wrong_bits: [1, 2, 3, 4, 6, 8, 10, 12]
  draws: 20000
quick: {draws: 2000}
figures:
  - {what: "Least share of the bound, P = 5, precoded", unit: "", read: {paths: 5, case: precoded}}
  - {what: "The same, random delays", unit: "", read: {paths: 5, case: random delays}}
  - {what: "The same, different delays", unit: "", read: {paths: 5, case: different delays}}
