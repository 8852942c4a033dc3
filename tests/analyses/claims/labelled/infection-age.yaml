# Infectivity falls with the age of infection, which has no upper limit. The cut at 25 is only numerical.
# R0 = beta*L/(mu*(k + gamma + mu)) = 2.2222, and S = L/(mu*R0) = 450 at the endemic state.
age: {variable: a, max: 25}
states:
  S: 990
  i: {density: true, initial: 10*exp(-a), boundary: S*force}
infected: [i]
parameters: {L: 20, mu: 0.02, beta: 6e-4, k: 0.1, gamma: 0.15}
definitions:
  force: integral(beta*exp(-k*a)*i)
equations:
  S: L - S*force - mu*S
  i: -(gamma + mu)*i
claims:
  - {id: true-r0-whole-line, R0: beta*L/(mu*(k + gamma + mu))}
  # The fall of infectivity is left out.
  - {id: false-r0-flat-infectivity, R0: beta*L/(mu*(gamma + mu))}
  - {id: false-susceptibles-from-r0-flat-infectivity, equilibrium: {S: (gamma + mu)/beta}}
  - {id: true-susceptibles-whole-line, equilibrium: {S: 450.0}}
  # The Lotka equation leaves out the root -mu of the susceptibles.
  - id: true-lotka-equation
    characteristic: beta*L/mu*integral(exp(-(z + k + gamma + mu)*a)) - 1
    at: disease-free
