# Three strains with full cross-immunity: R1 = 4, R2 = 2.5, R3 = 0.8. Strain j alone has S = L/(mu*Rj) and
# Ij = mu*(Rj - 1)/bj. That state is stable exactly when Rj is the largest.
states: {S: 970, I1: 10, I2: 10, I3: 10}
infected: [I1, I2, I3]
parameters: {L: 20, mu: 0.02, b1: 8e-4, b2: 2.5e-4, b3: 4e-4, g1: 0.18, g2: 0.08, g3: 0.48}
definitions:
  R1: b1*L/(mu*(g1 + mu))
  R2: b2*L/(mu*(g2 + mu))
  R3: b3*L/(mu*(g3 + mu))
equations:
  S: L - (b1*I1 + b2*I2 + b3*I3)*S - mu*S
  I1: b1*S*I1 - (g1 + mu)*I1
  I2: b2*S*I2 - (g2 + mu)*I2
  I3: b3*S*I3 - (g3 + mu)*I3
claims:
  - id: true-r0-largest
    R0: max(R1, R2, R3)
  - {id: true-second-strain-alone, equilibrium: {S: 400, I1: 0, I2: 120, I3: 0}}
  # S = 400 belongs to strain 2, and I1 = 75 to strain 1.
  - {id: false-mixed-up-states, equilibrium: {S: 400, I1: 75, I2: 0, I3: 0}}
  - {id: true-winner-stable, stable: endemic, when: [star(I1) > 0, R1 > R2, R1 > R3]}
  # Strain 3 invades if R3 > R2.
  - {id: false-beats-one-rival, stable: endemic, when: [star(I2) > 0, R2 > R1]}
  - {id: true-loser-unstable, unstable: endemic, when: [star(I2) > 0, R1 > R2]}
