# Culling at the rim of an infected patch goes with sqrt(I). With u = sqrt(I), u' = -(k + m*u)/2,
# so I reaches 0 at t = (2/m)*ln(1 + m*sqrt(I(0))/k) = 13.86 and stays there.
states: {I: 100}
infected: [I]
parameters: {k: 1, m: 0.1}
equations:
  I: -m*I - k*sqrt(max(I, 0))
time: {end: 30}
claims:
  - id: true-solution-to-extinction
    solution:
      I: max(0, (sqrt(initial(I)) + k/m)*exp(-m*t/2) - k/m)^2
  # The exponent lacks its half.
  - id: false-solution-exponent
    solution:
      I: max(0, (sqrt(initial(I)) + k/m)*exp(-m*t) - k/m)^2
  - {id: true-extinction-global, globally_stable: disease-free}
  - {id: true-extinct-at-end, measure: final(I), equals: 0}
  # The squared formula without max gives 30.66 at t = 30, long after extinction.
  - {id: false-rebound, measure: final(I), equals: 30.66}
