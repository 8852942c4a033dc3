# By 2x2 algebra: the direct route gives 0.45455 and the water 1.37741; their sum is 1.83196, or R0 is 1.42271 if shedding is new infection.
states: {S: 990, I: 10, B: 0}
infected: [I, B]
parameters: {L: 20, mu: 0.02, bh: 1e-4, be: 0.05, K: 5000, g: 0.2, xi: 10, d: 0.33}
definitions: {Rh: bh*L/(mu*(g + mu)), Re: be*L*xi/(mu*K*d*(g + mu))}
equations:
  S: L - bh*S*I - be*S*B/(K + B) - mu*S
  I: bh*S*I + be*S*B/(K + B) - (g + mu)*I
  B: xi*I - d*B
claims:
  - {id: true-cut-off, R0: 1.831}
  - {id: true-other-split, R0: (Rh + sqrt(Rh^2 + 4*Re))/2}
  - {id: false-square-of-sum, R0: (Rh + Re)^2}
  - {id: false-square-number, R0: 3.356}
  - {id: false-root-of-sum, R0: sqrt(Rh + Re)}
  - {id: false-water-only, R0: Re}
  - {id: false-stable-water-only, stable: disease-free, when: Re < 1}
  - {id: true-reduced, characteristic: z^2 + (d + (g + mu)*(1 - Rh))*z + d*(g + mu)*(1 - Rh - Re), at: disease-free}
  - {id: false-reduced-no-water, characteristic: (z + mu)*(z + d), at: disease-free}
  - {id: true-cut-eigenvalue, eigenvalues: [0.1082, -0.558, -0.02], at: disease-free}
