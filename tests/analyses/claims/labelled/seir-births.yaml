# SEIR with births and mass action. R0 = beta*sigma*L/(mu*(sigma + mu)*(gamma + mu)) = 4.2088.
states: {S: 2480, E: 10, I: 10, R: 0}
infected: [E, I]
parameters: {L: 50, mu: 0.02, beta: 4e-4, sigma: 0.25, gamma: 0.2}
definitions: {N: S + E + I + R}
equations:
  S: L - beta*S*I - mu*S
  E: beta*S*I - (sigma + mu)*E
  I: sigma*E - (gamma + mu)*I
  R: gamma*I - mu*R
claims:
  - {id: true-r0-formula, R0: beta*sigma*L/(mu*(sigma + mu)*(gamma + mu))}
  # The chance sigma/(sigma + mu) of surviving latency is left out. That formula gives 4.545.
  - {id: false-r0-no-latency, R0: beta*L/(mu*(gamma + mu))}
  - {id: false-r0-value-from-r0-no-latency, R0: 4.545}
  # The Volterra function without its constant. V' <= 0 by the inequality of the means.
  - id: true-volterra-no-constant
    lyapunov: S - star(S)*ln(S) + E - star(E)*ln(E) + (sigma + mu)/sigma*(I - star(I)*ln(I))
    at: endemic
    when: R0 > 1
  - {id: true-endemic-global, globally_stable: endemic, when: R0 > 1}
  # At E = 0 and S = L/mu, V' = (beta*L/mu - gamma - mu)*I, which can be positive while R0 < 1.
  - {id: false-unweighted-lyapunov, lyapunov: E + I, at: disease-free, when: R0 < 1, region: [N <= L/mu]}
