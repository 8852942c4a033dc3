# Infection ends in death after exactly D years, so the last age is part of the model.
# R0 = beta*(1 - exp(-mu*D))/mu = 2.719.
age: {variable: a, max: D}
states:
  S: 990
  i: {density: true, initial: 1, boundary: beta*S*I/(S + I)}
infected: [i]
parameters: {L: 20, mu: 0.02, beta: 0.3, D: 10}
definitions:
  I: integral(i)
equations:
  S: L - beta*S*I/(S + I) - mu*S
  i: -mu*i
claims:
  - {id: true-r0-finite-duration, R0: beta*(1 - exp(-mu*D))/mu}
  # These are for lifelong infection (15) and for an exponential duration with mean D (2.5).
  - {id: false-r0-lifelong, R0: beta/mu}
  - {id: false-r0-exponential-duration, R0: 2.50}
