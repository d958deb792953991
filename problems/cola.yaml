name: cola
description: Ten points in the plane whose distances fit a table
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.14
parameters:
  n: 17
  d:
    - []
    - [1.27]
    - [1.69, 1.43]
    - [2.04, 2.35, 2.43]
    - [3.09, 3.18, 3.26, 2.85]
    - [3.20, 3.22, 3.27, 2.88, 1.55]
    - [2.86, 2.56, 2.58, 2.59, 3.12, 3.06]
    - [3.17, 3.18, 3.18, 3.12, 1.31, 1.64, 3.00]
    - [3.21, 3.18, 3.18, 3.17, 1.70, 1.36, 2.95, 1.32]
    - [2.38, 2.31, 2.42, 1.94, 2.85, 2.81, 2.56, 2.91, 2.97]
require:
  - n == 17
variables:
  u[1]: [0, 4]
  u[k] for k in 2..n: [-4, 4]
define:
  x[1]: 0
  x[2]: u[1]
  x[i]: u[2*i-4] for i in 3..10
  y[1]: 0
  y[2]: 0
  y[i]: u[2*i-3] for i in 3..10
minimize: sum((sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2) - d[i,j])^2 for i in 2..10 for j in 1..i-1)
