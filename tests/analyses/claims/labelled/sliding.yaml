# By the sign of I': it is positive up to I = 0.4 and negative above, so every positive solution ends at 0.4. R0 = 2.5.
states: {I: 0.01}
infected: [I]
parameters: {b: 0.5, g: 0.2, q: {value: 0.5, max: 1}, c: {value: 0.4, max: 1}}
equations:
  I: b*if(I > c, 1 - q, 1)*I*(1 - I) - g*I
claims:
  - {id: true-settles, equilibrium: {I: c}, vary: []}
  - {id: true-settles-number, equilibrium: {I: 0.40}}
  - {id: true-final, measure: final(I), equals: 0.40}
  - {id: true-global, globally_stable: endemic, vary: []}
