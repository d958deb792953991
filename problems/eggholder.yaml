name: eggholder
description: A chain of deep ripples, with unbounded slopes
source: Vanaret et al. 2014, Certified Global Minima for a Benchmark of Difficult Optimization Problems
parameters:
  n: 2
require:
  - n >= 2
variables:
  x: {size: n, bounds: [-512, 512]}
minimize: >-
  -sum((x[i+1] + 47) * sin(sqrt(abs(x[i+1] + 47 + x[i]/2))) + x[i] * sin(sqrt(abs(x[i] - x[i+1] - 47)))
  for i in 1..n-1)
