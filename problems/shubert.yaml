name: shubert
description: Sums of sines with nine global minimisers; not the product of cosines of the same name
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.12
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-10, 10]}
minimize: -sum(j * sin((j + 1)*x[i] + j) for i in 1..n for j in 1..5)
