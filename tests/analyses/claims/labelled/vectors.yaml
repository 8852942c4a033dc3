# By algebra: hosts (1000) and vectors (5000) are each conserved; the radius squared is 11.25; endemic Ih = 1000*10.25/11.7 = 876.07.
states: {Sh: 999, Ih: 1, Sv: 5000, Iv: 0}
infected: [Ih, Iv]
parameters: {a: 0.3, bh: 0.5, bv: 0.15, g: 0.03, m: 0.1, Nh: 1000, Nv: 5000}
equations:
  Sh: -a*bh*Sh*Iv/Nh + g*Ih
  Ih: a*bh*Sh*Iv/Nh - g*Ih
  Sv: m*(Sv + Iv) - a*bv*Sv*Ih/Nh - m*Sv
  Iv: a*bv*Sv*Ih/Nh - m*Iv
claims:
  - {id: true-radius, R0: sqrt(a^2*bh*bv*Nv/(Nh*g*m))}
  - {id: true-more-with-vectors, measure: R0, increases_with: Nv}
  - {id: true-threshold, stable: disease-free, when: a^2*bh*bv*Nv/(Nh*g*m) < 1}
  - {id: true-total, holds: star(Sv) + star(Iv) == Nv}
