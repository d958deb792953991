name: hansen
description: A product of two cosine sums, with nine global minimisers
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.13
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-10, 10]}
minimize: sum(i * cos((i - 1)*x[1] + i) for i in 1..5) * sum(j * cos((j + 1)*x[2] + j) for j in 1..5)
