# The guards change nothing where N > 0. R0 = beta*sigma/((sigma + mu)*(gamma + mu)) = 2.4.
# At the endemic state S = 1000/R0 = 416.67 and I = (1000 - S)*sigma/(sigma + gamma + mu) = 259.26.
states: {S: 980, E: 10, I: 10}
infected: [E, I]
parameters: {L: 50, mu: 0.05, beta: 0.75, sigma: 0.2, gamma: 0.2}
definitions:
  N: S + E + I
  infection: if(N > 0, beta*max(S, 0)*max(I, 0)/N, 0)
equations:
  S: L - infection + gamma*I - mu*S
  E: infection - (sigma + mu)*E
  I: sigma*max(0, E) - (gamma + mu)*I
claims:
  - {id: true-number-under-when, equilibrium: {S: 416.7, I: 259.3}, when: R0 > 1}
  - {id: false-number-under-when, equilibrium: {I: 295.3}, when: R0 > 1}
  - id: true-jacobian-through-guards
    jacobian: [[-mu, 0, gamma - beta], [0, -(sigma + mu), beta], [0, sigma, -(gamma + mu)]]
    at: disease-free
  # The eigenvalues are -0.05 and -0.25 ± sqrt(0.15), that is 0.1373 and -0.6373.
  - {id: false-eigenvalue-sign, eigenvalues: [-0.05, -0.1373, -0.6373], at: disease-free}
  # V' = (sigma + mu)*(gamma + mu)*(R0*S/N - 1)*I, which is only semidefinite.
  - {id: true-semidefinite-lyapunov, lyapunov: sigma*E + (sigma + mu)*I, at: disease-free, when: R0 < 1}
