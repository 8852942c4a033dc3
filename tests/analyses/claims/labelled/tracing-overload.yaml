# Isolation loses 2% of its effect once testing passes 0.8. R0 = beta/(gamma + mu + isolation) falls with tau
# on each side of 0.8 and jumps up there.
states: {S: 990, I: 10}
infected: [I]
parameters: {L: 10, mu: 0.01, beta: 0.4, gamma: 0.19, tau: 0.3}
definitions:
  isolation: if(tau < 0.8, tau, 0.98*tau)
equations:
  S: L - beta*S*I/(S + I) + (gamma + isolation)*I - mu*S
  I: beta*S*I/(S + I) - (gamma + mu + isolation)*I
claims:
  - {id: false-trend-across-jump, measure: R0, decreases_with: tau}
  - {id: true-trend-before-jump, measure: R0, decreases_with: tau, ranges: {tau: [0.05, 0.75]}}
  # 1/(1 - R0) rises on each side of R0 = 1, and changes sign there.
  - {id: true-cluster-size-below-one, measure: 1/(1 - R0), increases_with: beta, when: R0 < 1}
  - {id: false-cluster-size-across-pole, measure: 1/(1 - R0), increases_with: beta, when: R0 < 2}
