# At t = 25 contact falls to a fifth for good, and the reproduction number from 2.985 to 0.597.
# I peaks at 315.2. Without the event it would peak at 1465.5.
states: {S: 9980, E: 10, I: 10, R: 0}
infected: [E, I]
parameters: {L: 5, mu: 0.0005, beta: 0.6, sigma: 0.2, gamma: 0.2}
definitions: {N: S + E + I + R}
equations:
  S: L - beta*S*I/N - mu*S
  E: beta*S*I/N - (sigma + mu)*E
  I: sigma*E - (gamma + mu)*I
  R: gamma*I - mu*R
time: {end: 200}
events:
  - {at: 25, set: {beta: 0.2*beta}}
claims:
  - {id: true-r0-before-lockdown, R0: 2.985}
  - {id: true-peak-with-lockdown, measure: peak(I), equals: 315.2}
  - {id: false-peak-without-lockdown, measure: peak(I), equals: 1465.5}
  - {id: true-dies-out-after-lockdown, globally_stable: disease-free, vary: []}
  - {id: false-settles-at-endemic-state, globally_stable: endemic, vary: []}
