name: griewank
description: A wide bowl under a product of cosines
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.9
parameters:
  n: 10
require:
  - n >= 1
variables:
  x: {size: n, bounds: [-500, 700]}
minimize: sum(x[i]^2 for i in 1..n) / 4000 - prod(cos(x[i] / sqrt(i)) for i in 1..n) + 1
