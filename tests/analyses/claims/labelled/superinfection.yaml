# By linear algebra: R1 = 1.5, R2 = 4; the lone states (1/3, 0) and (0, 3/4) are invaded, and (1/6, 1/2) is stable.
states: {I1: 0.01, I2: 0.01}
infected: [I1, I2]
parameters: {b1: 3, b2: 4, g1: 2, g2: 1, s: 2}
definitions: {S: 1 - I1 - I2, R1: b1/g1, R2: b2/g2}
equations: {I1: b1*S*I1 - g1*I1 + s*I1*I2, I2: b2*S*I2 - g2*I2 - s*I1*I2}
claims:
  - {id: true-max, R0: "max(R1, R2)"}
  - {id: false-sum, R0: R1 + R2}
  - {id: true-coexist, equilibrium: {I1: 0.166, I2: 0.500}}
  - {id: true-lone, equilibrium: {I1: 0, I2: 1 - 1/R2}}
  - {id: false-mixed, equilibrium: {I1: 1 - 1/R1, I2: 1 - 1/R2}}
  - {id: false-exclusion, stable: endemic, when: [star(I1) == 0, R2 > R1, R2 > 1]}
  - {id: true-lone-stable, stable: endemic, when: [star(I1) == 0, R2 > 1, b1/R2 + s*(1 - 1/R2) < g1]}
  - {id: false-dfe-one-strain, stable: disease-free, when: R2 < 1}
  - {id: true-simplex, invariant: [I1 + I2 <= 1]}
