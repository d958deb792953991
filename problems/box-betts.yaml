name: box-betts
description: A least-squares fit of exponentials
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.3
parameters:
  n: 3
require:
  - n == 3
variables:
  x[1]: [0.9, 1.2]
  x[2]: [9, 11.2]
  x[3]: [0.9, 1.2]
minimize: sum((exp(-0.1*i*x[1]) - exp(-0.1*i*x[2]) - (exp(-0.1*i) - exp(-i)) * x[3])^2 for i in 1..10)
