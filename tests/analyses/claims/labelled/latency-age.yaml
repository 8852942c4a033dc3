# By integrals: infectious from age 2, R0 = beta*exp(-m*tau)/m = 2.4562 over all ages and 2.3068 when cut at 30; growth rate 0.1008.
age: {variable: a, max: 30}
states:
  S: 990
  i: {density: true, initial: 10*exp(-a), boundary: S*force}
infected: [i]
parameters: {L: 20, mu: 0.02, beta: 3e-4, m: 0.1, tau: 2}
definitions:
  force: integral(beta*if(a > tau, 1, 0)*i)
equations: {S: L - S*force - mu*S, i: -m*i}
claims:
  - {id: true-r0-all-ages, R0: 2.456}
  - {id: false-r0-no-latency, R0: beta*L/(mu*m)}
  - {id: false-r0-number-carried, R0: 3.00}
  - {id: false-r0-between, R0: 2.38}
  - {id: false-r0-squared, R0: (beta*L*exp(-m*tau)/(mu*m))^2}
  - {id: true-delay-equation, characteristic: z + m - beta*L/mu*exp(-(z + m)*tau), at: disease-free}
