# N is a fixed scale that happens to equal the initial total. The total itself tends to L/mu = 1500.
states: {S: 990, I: 10, R: 0}
infected: [I]
parameters: {N: 1000, L: 30, mu: 0.02, beta: 0.3, gamma: 0.1, w: 0.05}
equations:
  S: L - beta*S*I/N - mu*S + w*R
  I: beta*S*I/N - (gamma + mu)*I
  R: gamma*I - (mu + w)*R
claims:
  - {id: true-r0-with-scale, R0: beta*L/(mu*N*(gamma + mu))}
  # This gives 2.5, and R0 is 3.75.
  - {id: false-r0-as-if-closed, R0: beta/(gamma + mu)}
  - {id: false-total-stays-below-n, invariant: [S + I + R <= N]}
  - {id: true-attracting-simplex, attracting: [S + I + R <= L/mu]}
  # The square never rises, but it is zero on a whole plane, and the disease-free state is unstable.
  - {id: false-semidefinite-at-saddle, lyapunov: (S + I + R - L/mu)^2, at: disease-free, when: R0 > 1}
