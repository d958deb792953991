name: shekel5
description: Five wells in four dimensions
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.7
parameters:
  n: 4
  a:
    - [4, 4, 4, 4]
    - [1, 1, 1, 1]
    - [8, 8, 8, 8]
    - [6, 6, 6, 6]
    - [3, 7, 3, 7]
  c: [0.1, 0.2, 0.2, 0.4, 0.4]
require:
  - n == 4
variables:
  x: {size: n, bounds: [0, 10]}
minimize: -sum(1 / (c[i] + sum((x[j] - a[i,j])^2 for j in 1..n)) for i in 1..5)
