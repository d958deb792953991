name: rosenbrock
description: A curved, nearly flat valley
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.1
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-2, 2]}
minimize: 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2
