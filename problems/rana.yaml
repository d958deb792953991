name: rana
description: A chain of ripples, with many nearly equal minima near the bounds
source: Vanaret et al. 2014, Certified Global Minima for a Benchmark of Difficult Optimization Problems
parameters:
  n: 2
require:
  - n >= 2
variables:
  x: {size: n, bounds: [-512, 512]}
define:
  u[i]: sqrt(abs(x[i+1] + x[i] + 1)) for i in 1..n-1
  v[i]: sqrt(abs(x[i+1] - x[i] + 1)) for i in 1..n-1
minimize: sum(x[i] * cos(u[i]) * sin(v[i]) + (1 + x[i+1]) * sin(u[i]) * cos(v[i]) for i in 1..n-1)
