# By linear algebra: R1 = 1.5, R2 = 4; the lone states (1/3, 0) and (0, 3/4) are invaded, and (1/6, 1/2) is stable.
states: {I1: 0.01, I2: 0.01}
infected: [I1, I2]
parameters: {b1: 3, b2: 4, g1: 2, g2: 1, s: 2}
definitions: {S: 1 - I1 - I2, R1: b1/g1, R2: b2/g2}
equations: {I1: b1*S*I1 - g1*I1 + s*I1*I2, I2: b2*S*I2 - g2*I2 - s*I1*I2}
claims:
  - {id: false-exclusion-plain, stable: endemic, when: [star(I1) == 0], vary: []}
  - {id: false-exclusion-two, stable: endemic, when: [star(I1) == 0, R2 > R1]}
  - {id: false-exclusion-le, stable: endemic, when: [star(I1) <= 0, R2 > R1]}
  - {id: true-coexist-stable, stable: endemic, when: [star(I1) > 0, star(I2) > 0], vary: []}
