# Heterosexual transmission. The next-generation radius is sqrt(bm*bf/((mu + am)*(mu + af))) = 2.236.
# Its square, 5, counts infections from man to man. The disease-free state is Sm = Lm/mu, Sf = Lf/mu.
states: {Sm: 990, Im: 10, Sf: 1190, If: 10}
infected: [Im, If]
parameters: {Lm: 20, Lf: 24, mu: 0.02, bm: 0.3, bf: 0.2, am: 0.1, af: 0.08}
definitions: {Nm: Sm + Im, Nf: Sf + If}
equations:
  Sm: Lm - bf*Sm*If/Nf - mu*Sm
  Im: bf*Sm*If/Nf - (mu + am)*Im
  Sf: Lf - bm*Sf*Im/Nm - mu*Sf
  If: bm*Sf*Im/Nm - (mu + af)*If
claims:
  - {id: true-r0-two-generations, R0: bm*bf/((mu + am)*(mu + af))}
  # The sum has another threshold.
  - {id: false-r0-sum, R0: bm/(mu + am) + bf/(mu + af)}
  - {id: true-men-without-disease, measure: Sm, equals: Lm/mu, at: disease-free}
  - {id: true-sex-ratio-without-disease, holds: Sf > Sm, at: disease-free, when: Lf > Lm}
  # Sf equals Lf/mu there. The strict inequality holds only at the endemic state.
  - {id: false-women-below-capacity, holds: Sf < Lf/mu, at: disease-free}
  # 1200 is the number of women. There are 1000 men.
  - {id: false-men-count, measure: Sm, equals: 1200, at: disease-free}
