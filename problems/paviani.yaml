name: paviani
description: Logarithmic barriers against a product
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.4
parameters:
  n: 10
require:
  - n == 10
variables:
  x: {size: n, bounds: [2.001, 9.999]}
minimize: sum(log(x[i] - 2)^2 + log(10 - x[i])^2 for i in 1..n) - prod(x[i] for i in 1..n)^0.2
