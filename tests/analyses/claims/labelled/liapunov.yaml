# By SymPy: each derivative along solutions was factored; the true ones are minus a square times a positive term.
states: {S: 90, I: 10}
infected: [I]
parameters: {L: 2, mu: 0.02, b: 0.005, g: 0.1}
definitions: {S0: L/mu}
equations: {S: L - b*S*I - mu*S, I: b*S*I - (g + mu)*I}
claims:
  - {id: true-no-constant, lyapunov: S - star(S)*log(S) + I - star(I)*log(I), at: endemic, when: R0 > 1}
  - {id: true-quadratic, lyapunov: (S - star(S))^2/2 + star(S)*(I - star(I)*log(I)), at: endemic}
  - {id: false-weight, lyapunov: S - star(S)*log(S) + 2*(I - star(I)*log(I)), at: endemic}
  - {id: true-dfe-no-constant, lyapunov: S - S0*log(S) + I, at: disease-free, when: R0 <= 1}
  - {id: true-semidefinite-region, lyapunov: I, at: disease-free, when: R0 < 1, region: [S + I <= L/mu]}
  - {id: false-semidefinite-big-region, lyapunov: I, at: disease-free, when: R0 < 1, region: [S + I <= 2*L/mu]}
  - {id: true-bound-in-region, holds: b*S*I - (g + mu)*I <= (g + mu)*(R0 - 1)*I, at: disease-free, region: [S <= S0]}
  - {id: false-box, invariant: [S <= S0, I <= L/(g + mu)]}
  - {id: true-eventual-s, attracting: [S <= S0]}
