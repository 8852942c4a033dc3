# Three stages of infection, with deaths by disease in the last. N' = L - mu*N - d*I3.
states: {S: 9900, I1: 100, I2: 0, I3: 0}
infected: [I1, I2, I3]
parameters: {L: 200, mu: 0.02, b1: 2, b2: 0.1, b3: 0.4, k1: 4, k2: 0.125, d: 0.5}
definitions:
  N: S + I1 + I2 + I3
  force: (b1*I1 + b2*I2 + b3*I3)/N
equations:
  S: L - force*S - mu*S
  I1: force*S - (k1 + mu)*I1
  I2: k1*I1 - (k2 + mu)*I2
  I3: k2*I2 - (d + mu)*I3
claims:
  - id: true-f-and-v
    next_generation:
      F: [[b1, b2, b3], [0, 0, 0], [0, 0, 0]]
      V: [[k1 + mu, 0, 0], [-k1, k2 + mu, 0], [0, -k2, d + mu]]
  # The last entry of V lacks mu, and R0 is then computed with it.
  - {id: false-v-last-stage, next_generation: {V: [[k1 + mu, 0, 0], [-k1, k2 + mu, 0], [0, -k2, d]]}}
  - id: false-r0-from-v-last-stage
    R0: b1/(k1 + mu) + b2*k1/((k1 + mu)*(k2 + mu)) + b3*k1*k2/((k1 + mu)*(k2 + mu)*d)
  - {id: true-feasible-region, invariant: [N <= L/mu]}
  # The disease-free state has N = L/mu, above this bound.
  - {id: false-smaller-attractor, attracting: [N <= L/(mu + d)]}
  - {id: false-total-without-deaths, equations: {N: L - mu*N}}
