# By SciPy runs: the first wave peaks at 222.86 on day 89.7; after reopening on day 150, a second at 970.57 on day 173.9; S ends at 1391.19.
states: {S: 9990, I: 10, R: 0}
infected: [I]
parameters: {b: 0.25, g: 0.2}
definitions: {N: S + I + R}
equations: {S: -b*S*I/N, I: b*S*I/N - g*I, R: g*I}
events: [{at: 150, set: {b: 0.6}}]
claims:
  - {id: true-peak, measure: peak(I), equals: 970.6}
  - {id: true-peak-day, measure: peak_time(I), equals: 174}
  - {id: false-peak, measure: peak(I), equals: 612}
  - {id: false-never-above-500, holds: peak(I) < 500, vary: []}
  - {id: true-peak-without, measure: peak(I), equals: 222.9, events: before}
  - {id: true-final, measure: final(S), equals: 1391}
  - {id: true-r0-after, R0: 3.0, events: after}
  - {id: false-r0-neither, R0: 1.8}
  - {id: true-total, invariant: [S + I + R == 10000]}
