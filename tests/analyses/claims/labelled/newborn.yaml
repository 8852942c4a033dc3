# By algebra: R0 = b*(1 - p)/(g + mu) = 2.5, S = 0.2 and I = mu*(R0 - 1)/b = 0.03; the paper forgets 1 - p, then mu.
states: {S: 0.49, I: 0.01, R: 0.5}
infected: [I]
parameters: {b: 1, g: 0.18, mu: 0.02, p: {value: 0.5, max: 1}}
equations: {S: mu*(1 - p) - b*S*I - mu*S, I: b*S*I - (g + mu)*I, R: mu*p + g*I - mu*R}
claims:
  - {id: false-r0, R0: b/(g + mu)}
  - {id: false-r0-number-carried, R0: 5.00}
  - {id: false-r0-number-own, R0: 2.78}
  - {id: false-infectives-carried, equilibrium: {I: mu*(b/(g + mu) - 1)/b}}
  - {id: false-susceptibles-own, equilibrium: {S: g/b}}
  - {id: true-stable-sufficient, stable: disease-free, when: b/(g + mu) < 1}
  - {id: false-exists-carried, exists: endemic, when: b/(g + mu) > 1}
  - {id: true-index-p, measure: -p/(1 - p), equals: -1}
  - {id: false-index-g, measure: -g/(g + mu), equals: -1}
  - {id: true-number-when, R0: 2.50, when: R0 > 1}
  - {id: false-number-when, equilibrium: {I: 0.080}, when: R0 > 1}
  - {id: true-bare-dfe, holds: S + R == 1, at: disease-free}
  - {id: false-bare-dfe, holds: b*S*I - (g + mu)*I <= 0, at: disease-free}
  - {id: true-bare-dfe-threshold, holds: b*S < g + mu, at: disease-free, when: R0 < 1}
