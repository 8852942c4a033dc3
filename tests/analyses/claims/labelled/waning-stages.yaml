# SIRS with three stages of immunity, in shares. R0 = beta/gamma and I = (1 - 1/R0)/(1 + 3*gamma/w).
states: {S: 0.99, I: 0.01, R1: 0, R2: 0, R3: 0}
infected: [I]
parameters: {beta: 0.5, gamma: 0.2, w: 0.3}
equations:
  S: w*R3 - beta*S*I
  I: beta*S*I - gamma*I
  R1: gamma*I - w*R1
  R2: w*(R1 - R2)
  R3: w*(R2 - R3)
claims:
  # A Hopf bifurcation needs immunity far longer than infection: beta = 0.22, w = 0.0006 is unstable.
  - {id: false-endemic-always-stable, stable: endemic, when: R0 > 1}
  - {id: true-endemic-exists, exists: endemic, when: R0 > 1}
  # Prevalence passes 0.99 only if R0 > 100 and w > 297*gamma.
  - {id: false-prevalence-cap, holds: star(I) < 0.99, when: R0 > 1}
  # The eigenvalue is beta - gamma, which is negative for 1/2 < R0 < 1.
  - {id: false-unstable-too-early, unstable: disease-free, when: R0 > 1/2}
  # At the endemic state the eigenvalues are -0.0998 ± 0.1916i and -0.4002 ± 0.1158i.
  - {id: true-damped-oscillation, eigenvalues: [-0.0998 ± 0.1916i], at: endemic}
