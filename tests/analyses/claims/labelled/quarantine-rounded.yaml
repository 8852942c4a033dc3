# The rates 1/7, 1/12 and 1/65 are printed to three digits. With the fractions, R0 = 2.4216 and S = 268.42.
# With the printed rates, R0 = 2.4179 and S = 268.56. Any rates that round so give R0 in [2.404, 2.432].
states: {S: 640, I: 10, Q: 0}
infected: [I]
parameters: {L: 10, beta: 0.0009, gamma: 0.143, q: 0.0833, mu: 0.0154, e: 0.1}
equations:
  S: L - beta*S*I - mu*S
  I: beta*S*I - (gamma + q + mu)*I
  Q: q*I - (e + mu)*Q
claims:
  - {id: true-r0-unrounded-inputs, R0: 2.4216}
  - {id: false-r0-beyond-rounding, R0: 2.4817}
  - {id: true-susceptibles-unrounded-inputs, equilibrium: {S: 268.42}}
  # Q = q*I/(e + mu).
  - {id: false-quarantined-ratio, equilibrium: {Q: q*star(I)/e}}
  # The entry at the endemic state is -beta*I - mu = -mu*R0.
  - {id: false-jacobian-corner, jacobian: {S: {S: -mu}}, at: endemic}
