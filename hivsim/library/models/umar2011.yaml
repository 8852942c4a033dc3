name: umar2011
description: Vaccination and treatment in two age groups
source: >-
  M. A. Umar, Modeling Vaccination and Treatment of HIV/AIDS Epidemics in an Age-Structured Population,
  NSUK Journal of Science & Technology 1, 2011
time_unit: years
# The eight equations after (37), with ageing (g) and growth (omega0) acting alike on every class.
# The paper gives no numbers; all of these are assumed.
states:
  s1: {initial: 0.99, description: fraction of the younger group susceptible}
  s2: {initial: 0.74, description: fraction of the older group susceptible}
  v1: {initial: 0, description: fraction of the younger group vaccinated}
  v2: {initial: 0, description: fraction of the older group vaccinated}
  i1: {initial: 0.01, description: fraction of the younger group infectious}
  i2: {initial: 0.01, description: fraction of the older group infectious}
  r1: {initial: 0, description: fraction of the younger group treated}
  r2: {initial: 0, description: fraction of the older group treated}
infected: [i1, i2, r1, r2]
parameters:
  Delta: {value: 0.13, unit: 1/year, description: recruitment into the younger group}
  omega0: {value: 0.02, unit: 1/year, description: growth rate of the population}
  c1: {value: 0.1, unit: 1/year, description: rate of ageing out of the younger group}
  c2: {value: 0.04, unit: 1/year, description: rate of ageing out of the older group}
  mu1: {value: 0.01, unit: 1/year, description: natural death rate in the younger group}
  mu2: {value: 0.02, unit: 1/year, description: natural death rate in the older group}
  m1: {value: 0.375, max: 1, description: younger group's share of the population}
  m2: {value: 0.625, max: 1, description: older group's share of the population}
  alpha1: {value: 0.05, unit: 1/year, description: death rate from the disease in the younger group}
  alpha2: {value: 0.08, unit: 1/year, description: death rate from the disease in the older group}
  gamma1: {value: 0.1, unit: 1/year, description: treatment rate in the younger group}
  gamma2: {value: 0.15, unit: 1/year, description: treatment rate in the older group}
  alpha_r1: {value: 0.02, unit: 1/year, description: death rate of the treated in the younger group}
  alpha_r2: {value: 0.03, unit: 1/year, description: death rate of the treated in the older group}
  k11: {value: 1.2, unit: 1/year, description: transmission to younger susceptibles from the younger}
  k12: {value: 0.5, unit: 1/year, description: transmission to younger susceptibles from the older}
  k21: {value: 0.5, unit: 1/year, description: transmission to older susceptibles from the younger}
  k22: {value: 0.8, unit: 1/year, description: transmission to older susceptibles from the older}
  pi11: {value: 0.24, unit: 1/year, description: transmission to the younger vaccinated from the younger}
  pi12: {value: 0.1, unit: 1/year, description: transmission to the younger vaccinated from the older}
  pi21: {value: 0.1, unit: 1/year, description: transmission to the older vaccinated from the younger}
  pi22: {value: 0.16, unit: 1/year, description: transmission to the older vaccinated from the older}
  sigma1: {value: 0.05, unit: 1/year, description: vaccination rate in the younger group}
  sigma2: {value: 0.03, unit: 1/year, description: vaccination rate in the older group}
definitions:
  g: c1*m1/m2
  e1: omega0 + c1
  e2: omega0 + c2
  eta3: e1 + mu1 + alpha1 + gamma1
  eta4: e2 + mu2 + alpha2 + gamma2
  lambda1: k11*m1*i1 + k12*m2*i2
  lambda2: k21*m1*i1 + k22*m2*i2
  beta1: pi11*m1*i1 + pi12*m2*i2
  beta2: pi21*m1*i1 + pi22*m2*i2
# The paper's transfer diagram. The states are fractions of groups of unequal size, so those who age leave one
# chain at the rate c1 and enter the other at the rate g.
flows:
  - {to: s1, rate: Delta}
  - {from: s1, to: v1, rate: sigma1*s1}
  - {from: s1, to: i1, rate: lambda1*s1}
  - {from: v1, to: i1, rate: beta1*v1}
  - {from: i1, to: r1, rate: gamma1*i1}
  - {from: s1, rate: (e1 + mu1)*s1}
  - {from: v1, rate: (e1 + mu1)*v1}
  - {from: i1, rate: (e1 + mu1 + alpha1)*i1}
  - {from: r1, rate: (e1 + alpha_r1)*r1}
  - {to: s2, rate: g*s1}
  - {to: v2, rate: g*v1}
  - {to: i2, rate: g*i1}
  - {to: r2, rate: g*r1}
  - {from: s2, to: v2, rate: sigma2*s2}
  - {from: s2, to: i2, rate: lambda2*s2}
  - {from: v2, to: i2, rate: beta2*v2}
  - {from: i2, to: r2, rate: gamma2*i2}
  - {from: s2, rate: (e2 + mu2)*s2}
  - {from: v2, rate: (e2 + mu2)*v2}
  - {from: i2, rate: (e2 + mu2 + alpha2)*i2}
  - {from: r2, rate: (e2 + alpha_r2)*r2}
