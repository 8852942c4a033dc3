# Treatment is r*I up to a capacity K. R0 = beta*A/(d*(d + gamma + r)) = 5/6.
# Above capacity there are endemic states at I = 38.2 and 261.8. The upper one is stable.
states: {S: 900, I: 100}
infected: [I]
parameters: {A: 100, d: 0.1, beta: 0.001, gamma: 0.1, r: 1, K: 20}
equations:
  S: A - d*S - beta*S*I
  I: beta*S*I - (d + gamma)*I - min(r*I, K)
claims:
  - {id: true-r0-below-capacity, R0: beta*A/(d*(d + gamma + r))}
  - {id: false-dfe-global, globally_stable: disease-free, when: R0 < 1}
  - {id: true-overloaded-state, equilibrium: {I: 261.8}}
  # This holds only below capacity.
  - {id: false-linear-treatment, equations: {I: beta*S*I - (d + gamma + r)*I}}
