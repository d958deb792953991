name: sine-envelope
description: Damped rings of waves; no minimiser is isolated
source: Vanaret et al. 2014, Certified Global Minima for a Benchmark of Difficult Optimization Problems
parameters:
  n: 2
require:
  - n >= 2
variables:
  x: {size: n, bounds: [-100, 100]}
define:
  r2[i]: x[i]^2 + x[i+1]^2 for i in 1..n-1
minimize: -sum(0.5 + sin(sqrt(r2[i]) - 0.5)^2 / (0.001 * r2[i] + 1)^2 for i in 1..n-1)
