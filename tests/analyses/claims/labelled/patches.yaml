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
  - {id: true-macdonald, R0: a^2*bh*bv*Nv/(Nh*g*m)}
  - {id: true-square-cut, R0: 11.2}
  - {id: false-one-bite, R0: a*bh*bv*Nv/(Nh*g*m)}
  - {id: false-one-bite-number, R0: 37.5}
  - {id: true-level-by-square, equilibrium: {Ih: Nh*(R0 - 1)/(R0 + a*bv/m)}}
  - {id: true-level, equilibrium: {Ih: 876}}
  - {id: true-fewer-with-m, measure: R0, decreases_with: m}
  - {id: false-more-with-hosts, measure: R0, increases_with: Nh}
