name: mccormick
description: A sine wave along a tilted trough
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.2
parameters:
  n: 2
require:
  - n == 2
variables:
  x[1]: [-1.5, 4]
  x[2]: [-3, 4]
minimize: sin(x[1] + x[2]) + (x[1] - x[2])^2 - 1.5*x[1] + 2.5*x[2] + 1
