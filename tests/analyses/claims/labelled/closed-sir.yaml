# A closed SIR model whose total N is typed as a parameter. R0 = beta/gamma = 2.5.
# I peaks at N - N/R0*(1 + ln(R0*S(0)/N)) = 1169.4 near t = 243.6. At t = 100 it is 95.65 and still rising.
states: {S: 4995, I: 5, R: 0}
infected: [I]
parameters: {N: 5000, beta: 0.05, gamma: 0.02}
equations:
  S: -beta*S*I/N
  I: beta*S*I/N - gamma*I
  R: gamma*I
claims:
  - {id: true-r0, R0: beta/gamma}
  # This is the formula for mass action.
  - {id: false-r0-mass-action, R0: beta*N/gamma}
  - {id: true-total-is-n, invariant: [S + I + R == N]}
  - {id: true-late-peak, measure: peak(I), equals: 1169.4}
  - {id: false-peak-at-end-of-run, measure: peak(I), equals: 95.65}
  - {id: true-late-peak-time, measure: peak_time(I), equals: 243.6}
