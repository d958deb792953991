name: keane
description: Keane's bump, whose minimum lies on a product constraint
source: Vanaret et al. 2014, Certified Global Minima for a Benchmark of Difficult Optimization Problems
parameters:
  n: 2
require:
  - n >= 2
variables:
  x: {size: n, bounds: [0, 10]}
minimize: >-
  -abs(sum(cos(x[i])^4 for i in 1..n) - 2 * prod(cos(x[i])^2 for i in 1..n))
  / sqrt(sum(i * x[i]^2 for i in 1..n))
subject_to:
  - prod(x[i] for i in 1..n) >= 0.75
  - sum(x[i] for i in 1..n) <= 7.5 * n
