# By a SciPy run: I falls from 5 to 1.87 at the end of the run, t = 60, and only then rises to 80.21 at t = 191.4. The endemic I is 40.909.
states: {S: 300, I: 5}
infected: [I]
parameters: {L: 10, mu: 0.01, b: 2e-4, g: 0.1}
equations: {S: L - b*S*I - mu*S, I: b*S*I - (g + mu)*I}
time: {end: 60}
claims:
  - {id: true-late-peak, measure: peak(I), equals: 80.2}
  - {id: false-never-above-10, holds: peak(I) < 10, vary: []}
  - {id: false-late-peak, measure: peak(I), equals: 133}
  - {id: true-cut-level, equilibrium: {S: 550, I: 40.90}}
  - {id: false-level, equilibrium: {S: 550, I: 40.92}}
