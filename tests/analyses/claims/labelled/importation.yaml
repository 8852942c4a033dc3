# SIS with R0 = 2/3. Once, at t = 10, 200 infected people arrive. Otherwise N' = L - mu*N.
states: {S: 995, I: 5}
infected: [I]
parameters: {L: 20, mu: 0.02, beta: 0.2, gamma: 0.28}
definitions: {N: S + I}
equations:
  S: L - beta*S*I/N + gamma*I - mu*S
  I: beta*S*I/N - (gamma + mu)*I
events:
  - {at: 10, set: {I: I + 200}}
claims:
  # A single jump does not change the limit.
  - {id: true-still-dies-out, globally_stable: disease-free, when: R0 < 1}
  - {id: true-still-attracting, attracting: [N <= L/mu]}
  # N jumps from 1000 to 1200.
  - {id: false-never-above-capacity, invariant: [N <= L/mu]}
  - {id: false-peak-ignores-arrivals, measure: peak(N), equals: 1000}
