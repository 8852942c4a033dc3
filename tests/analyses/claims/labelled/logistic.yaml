# By algebra: disease-free states (0, 0) and (K, 0); R0 = b*K/a = 4; endemic (25, 12.5); I = r*(1 - a/(b*K))/(r/K + b) rises, then falls with b.
states: {S: 90, I: 1}
infected: [I]
parameters: {r: 0.4, K: 100, b: 0.02, a: 0.5}
equations: {S: r*S*(1 - (S + I)/K) - b*S*I, I: b*S*I - a*I}
claims:
  - {id: true-r0, R0: b*K/a}
  - {id: true-dfe-stable, stable: disease-free, when: R0 < 1}
  - {id: true-dfe-global, globally_stable: disease-free, when: R0 < 1}
  - {id: true-dfe-eigenvalues, eigenvalues: [-r, b*K - a], at: disease-free}
  - {id: false-more-with-b, measure: star(I), increases_with: b, when: R0 > 1}
  - {id: true-pole-outside, measure: 1/(b*K - a), decreases_with: b, when: R0 > 1}
  - {id: false-pole-inside, measure: 1/(b*K - a), decreases_with: b, at: disease-free}
  - {id: false-pair, eigenvalues: [-0.05 ± 0.39i]}
  - {id: true-pair, eigenvalues: [-0.05 ± 0.38i]}
