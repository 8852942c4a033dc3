# By a quadratic: with constant removal the endemic I is 18.165 (stable) or 1.835 (saddle); any small I reaches 0 in finite time.
states: {S: 60, I: 20}
infected: [I]
parameters: {A: 10, d: 0.1, lam: 0.01, g: 0.2, r: 1}
equations:
  S: A - d*S - lam*S*I
  I: lam*S*I - (d + g)*I - if(I > 0, r, 0)
claims:
  - {id: true-upper, equilibrium: {I: 18.16}}
  - {id: true-lower, equilibrium: {I: 1.835}}
  - {id: false-positive, invariant: [I > 0]}
  - {id: true-non-negative, invariant: [S >= 0, I >= 0]}
  - {id: false-dfe-unstable, unstable: disease-free, when: lam*A/(d*(d + g)) > 1}
  - {id: false-global, globally_stable: endemic, vary: []}
  - {id: true-saddle, unstable: endemic, when: star(I) < 2, vary: []}
