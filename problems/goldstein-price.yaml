name: goldstein-price
description: A polynomial of degree eight, with heavy cancellation
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.6
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-2, 2]}
minimize: >-
  (1 + (x[1] + x[2] + 1)^2 * (19 - 14*x[1] + 3*x[1]^2 - 14*x[2] + 6*x[1]*x[2] + 3*x[2]^2))
  * (30 + (2*x[1] - 3*x[2])^2 * (18 - 32*x[1] + 12*x[1]^2 + 48*x[2] - 36*x[1]*x[2] + 27*x[2]^2))
