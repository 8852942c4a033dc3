# Infection takes two exposures: I' = I*(b*I*(1 - I) - g). I = 0 and I = 0.8 are stable; 0.2 parts them.
states: {S: 0.7, I: 0.3}
infected: [I]
parameters: {b: 1, g: 0.16}
equations:
  S: g*I - b*S*I^2
  I: b*S*I^2 - g*I
claims:
  - {id: true-basin-of-extinction, globally_stable: disease-free, region: [I < 0.19], vary: []}
  - {id: false-basin-too-wide, globally_stable: disease-free, region: [I < 0.25], vary: []}
  # On I <= g/b, b*S*I <= g. At I = 2*g/b, I' > 0 if b > 4*g.
  - {id: true-lyapunov-on-region, lyapunov: I, at: disease-free, region: [I <= g/b]}
  - {id: false-lyapunov-on-wider-region, lyapunov: I, at: disease-free, region: [I <= 2*g/b]}
  # Endemic states need b >= 4*g.
  - {id: false-endemic-threshold, exists: endemic, when: b > 2*g}
  - {id: true-endemic-needs-contact, exists: endemic, only_when: b >= 4*g}
