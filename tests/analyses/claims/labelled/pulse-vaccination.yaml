# Every 2 years half of the susceptibles are vaccinated. S then averages 0.06, far below
# (gamma + mu)/beta = 0.34, so infection dies out while S keeps cycling.
states: {S: 0.5, I: 0.01, R: 0.49}
infected: [I]
parameters: {mu: 0.02, beta: 3, gamma: 1, p: {value: 0.5, max: 1}}
equations:
  S: mu - beta*S*I - mu*S
  I: beta*S*I - (gamma + mu)*I
  R: gamma*I - mu*R
time: {end: 99}
events:
  - {every: 2, from: 2, set: {S: (1 - p)*S, R: R + p*S}}
claims:
  - {id: false-endemic-despite-pulses, globally_stable: endemic, vary: []}
  # A pulse keeps the total.
  - {id: true-simplex-kept, invariant: [S + I + R <= 1]}
  # The flow keeps this region, but a pulse takes (S, I, R) = (0.02, 0, 0.98) to R = 0.99.
  - {id: false-immune-bound, invariant: [S + I + R <= 1, R <= gamma/(gamma + mu)]}
  # One year after a pulse on the cycle, S = 1 - p*exp(-mu)/(1 - (1 - p)*exp(-2*mu)).
  - {id: true-susceptibles-between-pulses, measure: final(S), equals: 0.0568}
