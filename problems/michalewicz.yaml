name: michalewicz
description: Separable, with steep narrow valleys between plateaus
source: Vanaret et al. 2014, Certified Global Minima for a Benchmark of Difficult Optimization Problems
parameters:
  n: 10
require:
  - n >= 1
variables:
  x: {size: n, bounds: [0, pi]}
minimize: -sum(sin(x[i]) * sin(i * x[i]^2 / pi)^20 for i in 1..n)
