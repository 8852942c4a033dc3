# SIS with a leaky vaccine and a backward bifurcation. R0 = 0.7997, yet there are endemic states at
# I = 0.04352 and 0.67148. The lower is a saddle, and the upper is stable.
states: {S: 0.9, V: 0, I: 0.1}
infected: [I]
parameters: {mu: 0.01, beta: 6, phi: 0.5, theta: 0.01, c: 1, sigma: {value: 0.1, max: 1}}
equations:
  S: mu - beta*S*I - (mu + phi)*S + c*I + theta*V
  V: phi*S - sigma*beta*V*I - (mu + theta)*V
  I: beta*(S + sigma*V)*I - (mu + c)*I
claims:
  - {id: true-dfe-local, stable: disease-free, when: R0 < 1}
  - {id: false-dfe-global, globally_stable: disease-free, when: R0 < 1}
  - {id: false-no-endemic-below-one, exists: endemic, only_when: R0 > 1}
  # S + V + I tends to 1, so in the limit I' <= (beta - mu - c)*I.
  - {id: true-dfe-global-small-beta, globally_stable: disease-free, when: beta < mu + c}
  - {id: true-lower-branch, measure: star(I), equals: 0.0435}
  - {id: false-neither-branch, measure: star(I), equals: 0.350}
