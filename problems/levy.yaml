name: levy
description: A rippled bowl; the last factor x[n] - 1 is not squared
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.8
parameters:
  n: 4
require:
  - n >= 2
variables:
  x[i] for i in 1..n if n <= 4: [-10, 10]
  x[i] for i in 1..n if n > 4: [-5, 5]
minimize: >-
  sin(3*pi*x[1])^2 + sum((x[i] - 1)^2 * (1 + sin(3*pi*x[i+1])^2) for i in 1..n-1)
  + (x[n] - 1) * (1 + sin(2*pi*x[n])^2)
