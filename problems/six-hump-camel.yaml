name: six-hump-camel
description: Six local minima, two of them global
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.10
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-5, 5]}
minimize: 4*x[1]^2 - 2.1*x[1]^4 + x[1]^6/3 + x[1]*x[2] - 4*x[2]^2 + 4*x[2]^4
