# SIS with a treated class. R0 = beta*(rho + mu + eta*tau)/((gamma + tau + mu)*(rho + mu)).
states: {S: 950, I: 50, T: 0}
infected: [I, T]
parameters: {L: 20, mu: 0.02, beta: 1.2, gamma: 0.05, tau: 0.6, rho: 0.5, eta: {value: 0.1, max: 1}}
definitions:
  N: S + I + T
  force: beta*(I + eta*T)/N
equations:
  S: L - force*S + gamma*I + rho*T - mu*S
  I: force*S - (gamma + tau + mu)*I
  T: tau*I - (rho + mu)*T
claims:
  # dR0/dtau has the sign of eta*(gamma + mu) - (rho + mu).
  - {id: false-treatment-always-helps, measure: R0, decreases_with: tau}
  - {id: true-treatment-helps-if-faster, measure: R0, decreases_with: tau, when: rho > gamma}
  # Infection by the treated is left out, and the elasticity in tau is then taken of that formula.
  - {id: false-r0-untreated-only, R0: beta/(gamma + tau + mu)}
  - id: false-index-tau-from-r0-untreated-only
    definitions: &index {index_tau: eta*tau/(rho + mu + eta*tau) - tau/(gamma + tau + mu)}
    measure: index_tau
    equals: -tau/(gamma + tau + mu)
  # The elasticity in tau is -0.792. That in beta is exactly 1.
  - {id: false-index-tau-minus-one, definitions: *index, measure: index_tau, equals: -1}
  - id: true-index-beta-plus-one
    measure: beta/R0*(rho + mu + eta*tau)/((gamma + tau + mu)*(rho + mu))
    equals: +1
